// A block whole or blinded, as JSON or SSZ, and its attestations.

import { subtle } from "node:crypto";
import { type Format, negotiate } from "../../accept.ts";
import { toHex } from "../../chain/ids.ts";
import type { Block } from "../../chain/source.ts";
import { isUnchanged, jsonTag, sendDownload } from "../download.ts";
import { answerJson, subjectHeaders } from "../envelope.ts";
import { type Call, refusal } from "../state/request.ts";
import { blind, isFrom } from "./blind.ts";
import { blockOf, hashedViewOf, viewOf } from "./block-of.ts";

/** SSZ comes first, because clients that name no format rely on getting it from this route. */
export async function sendBlock(c: Call): Promise<Response> {
  const format = chooseFormat(c, ["ssz", "json"]);
  return send(c, await blockOf(c), format);
}

/** Before Bellatrix a block has no payload, and goes as it is. From Gloas the API has no form. */
export async function sendBlindedBlock(c: Call): Promise<Response> {
  const format = chooseFormat(c, ["json", "ssz"]);
  const block = await blockOf(c);
  if (isFrom(block.forkName, "gloas")) throw refusal("a block before gloas", block.forkName);
  if (!isFrom(block.forkName, "bellatrix")) return send(c, block, format);
  const bytes = blind(await hashedViewOf(c, block), block.bytes);
  return send(c, { ...block, bytes }, format);
}

export async function sendAttestations(c: Call): Promise<Response> {
  negotiate(c, ["json"]);
  const block = await blockOf(c);
  const view = await viewOf(c, block);
  return answerJson(c, block, view.streamJson("body.attestations"), { versioned: true });
}

function chooseFormat(c: Call, offers: Format[]): Format {
  c.header("vary", "Accept", { append: true });
  return negotiate(c, offers);
}

function send(c: Call, block: Block, format: Format): Promise<Response> {
  return format === "ssz" ? sendSsz(c, block) : sendJson(c, block);
}

async function sendSsz(c: Call, block: Block): Promise<Response> {
  const digest = new Uint8Array(await subtle.digest("SHA-256", block.bytes));
  return sendDownload(c, {
    size: block.bytes.length,
    etag: `"${toHex(digest)}"`,
    headers: subjectHeaders(block),
    read: ({ start, end }) => block.bytes.subarray(start, end),
  });
}

async function sendJson(c: Call, block: Block): Promise<Response> {
  const etag = jsonTag(block);
  if (isUnchanged(c, etag)) return c.body(null, 304, { ...subjectHeaders(block), etag });
  const view = await viewOf(c, block);
  return answerJson(c, block, view.streamJson(), { versioned: true, headers: { etag } });
}
