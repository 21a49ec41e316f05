// Serves bytes of a known length so that a client can cache them, and resume where it broke off.
// https://www.rfc-editor.org/rfc/rfc9110#name-range-requests

import type { Context } from "hono";
import { mediaTypes } from "../accept.ts";
import { ApiError } from "../api-error.ts";
import type { Subject } from "../chain/source.ts";
import type { ServerEnv } from "../route.ts";
import { streamResponse } from "../stream.ts";

/** `end` is exclusive. */
export interface ByteRange {
  start: number;
  end: number;
}

export interface Download {
  size: number;
  /** A strong entity tag, with its quotes. */
  etag: string;
  headers: Record<string, string>;
  read(range: ByteRange): Uint8Array | AsyncIterable<Uint8Array>;
}

/** @throws ApiError 412, or 416 for a range that starts past the end. */
export function sendDownload(c: Context<ServerEnv>, download: Download): Response {
  const { size, etag } = download;
  const headers = { ...download.headers, etag, "accept-ranges": "bytes" };
  if (isUnchanged(c, etag)) return c.body(null, 304, headers);

  // By the time that a download resumes, `finalized` may name another state.
  const isSame = (c.req.header("if-range") ?? etag) === etag;
  const part = isSame ? askedRange(c, size) : undefined;
  if (part !== undefined && part.start >= part.end) {
    const got = JSON.stringify(c.req.header("range")?.slice(0, 80));
    const message = `Expected a range within the ${size} bytes, got ${got}.`;
    throw new ApiError(416, message, { "content-range": `bytes */${size}` });
  }
  const { start, end } = part ?? { start: 0, end: size };
  return streamResponse(c, [download.read({ start, end })], {
    status: part ? 206 : 200,
    headers: {
      ...headers,
      "content-type": mediaTypes.ssz,
      "content-length": String(end - start),
      ...(part && { "content-range": `bytes ${start}-${end - 1}/${size}` }),
    },
  });
}

/**
 * The request's one range, cut to `size`. Undefined where HTTP has the whole sent instead: for
 * HEAD, another unit, a malformed range or several.
 */
export function askedRange(c: Context, size: number): ByteRange | undefined {
  if (c.req.method !== "GET") return undefined;
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)$/i.exec(c.req.header("range") ?? "") ?? [];
  if (!first) return last ? { start: Math.max(size - Number(last), 0), end: size } : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(Number(last) + 1, size) : size };
}

/** JSON's envelope changes with what is known of its subject, and so must the tag. */
export function jsonTag({ root, finalized, optimistic }: Subject): string {
  return `W/"${root}-json${finalized ? "-finalized" : ""}${optimistic ? "-optimistic" : ""}"`;
}

/**
 * Whether the client already has what `etag` names.
 *
 * @throws ApiError 412 if it asked, by If-Match, for something else.
 */
export function isUnchanged(c: Context, etag: string): boolean {
  const wanted = tagsOf(c, "if-match");
  const isStrong = !etag.startsWith("W/");
  if (wanted?.every((tag) => tag !== "*" && !(isStrong && tag === etag))) {
    throw new ApiError(412, `Expected If-Match to name the current entity tag, ${etag}.`);
  }
  // Proxies that compress weaken a tag, and it still counts here.
  const opaque = (tag: string): string => tag.replace(/^W\//, "");
  const held = tagsOf(c, "if-none-match") ?? [];
  return held.some((tag) => tag === "*" || opaque(tag) === opaque(etag));
}

function tagsOf(c: Context, header: string): string[] | undefined {
  const tags = c.req.header(header)?.split(",");
  return tags?.map((tag) => tag.trim());
}
