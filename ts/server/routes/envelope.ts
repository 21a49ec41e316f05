// What the API says about a state or a block beside its data, in the body and in the headers.

import type { Context } from "hono";
import { mediaTypes } from "../accept.ts";
import type { Subject } from "../chain/source.ts";
import type { ServerEnv } from "../route.ts";
import { streamResponse } from "../stream.ts";

export type Json = string | AsyncIterable<Uint8Array>;

export interface Extras {
  /** Whether the body names the fork. */
  versioned?: boolean | undefined;
  /** They stand before `data`, where a stream's reader meets them first. Undefined drops one. */
  members?: Record<string, unknown>;
  headers?: Record<string, string>;
}

/** `data` is the JSON of that member, whole or in parts. */
export function answerJson(
  c: Context<ServerEnv>,
  subject: Subject,
  data: Json | Json[],
  extras: Extras = {},
): Response {
  const members = JSON.stringify({
    // Where there is one, the API has it first.
    dependent_root: undefined,
    version: extras.versioned ? subject.forkName : undefined,
    execution_optimistic: subject.optimistic,
    finalized: subject.finalized,
    ...extras.members,
  });
  const opening = `${members.slice(0, -1)},"data":`;
  const headers = {
    ...subjectHeaders(subject),
    "content-type": mediaTypes.json,
    ...extras.headers,
  };
  if (typeof data === "string") return c.body(`${opening}${data}}`, 200, headers);
  return streamResponse(c, [opening, ...[data].flat(), "}"], { headers });
}

export function answerSsz(
  c: Context<ServerEnv>,
  subject: Subject,
  data: Uint8Array | AsyncIterable<Uint8Array>,
  extra: Record<string, string> = {},
): Response {
  const headers = { ...subjectHeaders(subject), "content-type": mediaTypes.ssz, ...extra };
  return streamResponse(c, [data], { headers });
}

/** An SSZ body has no room for these, so Lodestar's client reads the last two from headers. */
export function subjectHeaders(subject: Subject): Record<string, string> {
  return {
    "eth-consensus-version": subject.forkName,
    "eth-execution-optimistic": String(subject.optimistic),
    "eth-consensus-finalized": String(subject.finalized),
  };
}
