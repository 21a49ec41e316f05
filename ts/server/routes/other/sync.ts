// What checkpoint sync downloads: a whole state, and the block that goes with it.

import { subtle } from "node:crypto";
import type { Context } from "hono";
import { mediaTypes, negotiate } from "../../accept.ts";
import { costs } from "../../costs.ts";
import { type Route, type ServerEnv, stateOf } from "../../route.ts";
import { streamResponse } from "../../stream.ts";
import { toHex } from "./api-json.ts";
import { askedRange, isUnchanged, sendDownload } from "./download.ts";
import { envelopeStart, subjectHeaders } from "./envelope.ts";

export const syncRoutes: Route[] = [
  {
    method: "GET",
    path: "/eth/v2/debug/beacon/states/:state_id",
    name: "debug_state",
    cost: stateCost,
    handle: sendState,
  },
  {
    method: "GET",
    path: "/eth/v2/beacon/blocks/:block_id",
    name: "block",
    cost: costs.block,
    handle: sendBlock,
  },
];

async function sendState(c: Context<ServerEnv>): Promise<Response> {
  c.header("vary", "Accept", { append: true });
  const format = negotiate(c, ["json", "ssz"]);
  const { state, entry } = await stateOf(c);
  const headers = subjectHeaders(entry);
  if (format === "ssz") {
    return sendDownload(c, {
      size: state.serializedSize(),
      etag: `"${entry.root}"`,
      headers,
      read: (range) => state.streamSsz(range),
    });
  }
  const etag = `W/"${entry.root}-json${entry.finalized ? "-finalized" : ""}"`;
  if (isUnchanged(c, etag)) return c.body(null, 304, { ...headers, etag });
  return streamResponse(c, [envelopeStart(entry), state.streamJson(), "}"], {
    headers: { ...headers, etag, "content-type": mediaTypes.json },
  });
}

async function sendBlock(c: Context<ServerEnv>): Promise<Response> {
  c.header("vary", "Accept", { append: true });
  negotiate(c, ["ssz"]);
  const block = await c.var.library.readBlock(c.req.param("block_id") ?? "");
  const digest = new Uint8Array(await subtle.digest("SHA-256", block.bytes));
  return sendDownload(c, {
    size: block.bytes.length,
    etag: `"${toHex(digest)}"`,
    headers: subjectHeaders(block),
    read: ({ start, end }) => block.bytes.subarray(start, end),
  });
}
