// Which answers a cache may keep, and which caches. https://www.rfc-editor.org/rfc/rfc9111

import type { Context } from "hono";
import type { ServerEnv } from "./route.ts";

/** What holds for every answer that says nothing else, errors among them. */
export const uncached = "no-cache";

const forever = "max-age=31536000, immutable";
const idParameters = ["state_id", "block_id", "block_root"];
/** `head`, `finalized` and `justified` move, even where a cursor pins the state. */
const fixedId = /^(genesis|\d+|0x[0-9a-f]{64})$/i;
const quotaHeaders = ["RateLimit", "RateLimit-Policy"];

/** Marks an answer that can never change, unless its route has set `Cache-Control` itself. */
export function allowCaching(c: Context<ServerEnv>, response: Response): void {
  const { headers } = response;
  if (headers.has("cache-control") || !isFinal(c, response)) return;
  headers.set("cache-control", `${audienceOf(c)}, ${forever}`);
  if (!/(^|,)\s*accept\s*(,|$)/i.test(headers.get("vary") ?? "")) headers.append("vary", "Accept");
}

/** A root is not enough: its answer says `finalized: false` until that is no longer so. */
function isFinal(c: Context<ServerEnv>, { status, headers }: Response): boolean {
  const ids = idParameters.flatMap((name) => c.req.param(name) ?? []);
  return (
    headers.get("eth-consensus-finalized") === "true" &&
    headers.get("eth-execution-optimistic") === "false" &&
    c.req.method !== "POST" &&
    [200, 206, 304].includes(status) &&
    ids.length > 0 &&
    ids.every((id) => fixedId.test(id))
  );
}

/** A cache that does not know `private` with names takes it for `private`, which is safe. */
function audienceOf(c: Context<ServerEnv>): string {
  if (c.req.header("authorization") || c.req.header("x-api-key")) return "private";
  const hasQuota = quotaHeaders.some((name) => c.env.outgoing.hasHeader(name));
  return hasQuota ? `private="${quotaHeaders.join(", ")}"` : "public";
}
