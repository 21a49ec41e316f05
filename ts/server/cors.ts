// Which web pages may read the server's responses.

import type { MiddlewareHandler } from "hono";
import { cors } from "hono/cors";
import { refusal } from "../refusal.ts";

/** As browsers send them: in lower case, without a default port or a slash. */
export function parseOrigins(given: string | readonly string[] | boolean = false): string[] {
  if (typeof given === "boolean") return given ? ["*"] : [];
  return [given]
    .flat()
    .flatMap((entry) => (typeof entry === "string" ? entry.split(",") : [entry]))
    .map(parseOrigin);
}

function parseOrigin(entry: unknown): string {
  const text = typeof entry === "string" ? entry.trim() : "";
  if (text === "*") return text;
  if (URL.canParse(text) && !text.includes("*")) {
    const { protocol, host, pathname } = new URL(text);
    if (host !== "" && pathname.length <= 1) return `${protocol}//${host}`;
  }
  throw refusal("invalid_option", "cors", '"*" or an origin such as "https://example.org"', entry);
}

export function allowOrigins(origins: string[]): MiddlewareHandler {
  return cors({
    origin: origins.includes("*") ? "*" : origins,
    allowMethods: ["GET", "HEAD", "POST"],
    exposeHeaders: [
      "Accept-Ranges",
      "Content-Range",
      "ETag",
      "Eth-Consensus-Finalized",
      "Eth-Consensus-Version",
      "Eth-Execution-Optimistic",
      "Link",
      "RateLimit",
      "RateLimit-Policy",
      "Retry-After",
    ],
    maxAge: 7200,
  });
}
