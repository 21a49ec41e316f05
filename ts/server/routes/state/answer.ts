// What the API puts around a state's data, in the body and in the headers.

import { type BeaconStateView, type ForkName, forkNames } from "../../../state/index.ts";
import { mediaTypes } from "../../accept.ts";
import type { Lease } from "../../library/library.ts";
import { streamResponse } from "../../stream.ts";
import { type Call, refusal } from "./request.ts";

export type Json = string | AsyncIterable<Uint8Array>;

interface Extras {
  /** Members that stand before `data`, where a reader of the stream meets them first. */
  members?: Record<string, unknown>;
  headers?: Record<string, string>;
}

export function answerJson(c: Call, { entry }: Lease, data: Json, extras: Extras = {}): Response {
  const members = { execution_optimistic: false, finalized: entry.finalized, ...extras.members };
  const opening = `${JSON.stringify(members).slice(0, -1)},"data":`;
  const headers = {
    "Content-Type": mediaTypes.json,
    "Eth-Consensus-Version": entry.forkName,
    ...extras.headers,
  };
  if (typeof data === "string") return c.body(`${opening}${data}}`, 200, headers);
  return streamResponse(c, [opening, data, "}"], { headers });
}

/** SSZ has no envelope, so its members go in the headers that Lodestar's client reads. */
export function answerSsz(
  c: Call,
  { entry }: Lease,
  data: AsyncIterable<Uint8Array>,
  headers: Record<string, string>,
): Response {
  return streamResponse(c, [data], {
    headers: {
      "Content-Type": mediaTypes.ssz,
      "Eth-Consensus-Version": entry.forkName,
      "Eth-Execution-Optimistic": "false",
      "Eth-Consensus-Finalized": String(entry.finalized),
      ...headers,
    },
  });
}

export function requireFork(state: BeaconStateView, first: ForkName, what: string): void {
  if (state.forkSeq >= forkNames.indexOf(first)) return;
  throw refusal(`a state of ${first} or later for ${what}`, state.forkName);
}
