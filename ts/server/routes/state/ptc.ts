// A slot's payload timeliness committee, from Gloas.

import { negotiate } from "../../accept.ts";
import { costs } from "../../costs.ts";
import { type Route, stateOf } from "../../route.ts";
import { toApiJson } from "../api-json.ts";
import { answerJson, answerSsz } from "../envelope.ts";
import { type Call, queryNumber, refusal, requireFork } from "./request.ts";

export const ptcRoutes: Route[] = [
  { method: "GET", path: "/ptc", name: "ptc", cost: costs.small, handle },
];

async function handle(c: Call): Promise<Response> {
  c.header("vary", "Accept", { append: true });
  const format = negotiate(c, ["json", "ssz"]);
  const asked = queryNumber(c, "slot");
  const { state, entry } = await stateOf(c);
  requireFork(state, "gloas", "ptc");
  const slot = asked ?? state.slot;
  // In the fork's first epoch, the state has zeros for the epoch before.
  const first = c.var.source.network.firstEpochOf("gloas") * state.preset.SLOTS_PER_EPOCH;
  if (slot < Math.min(first, state.slot)) throw refusal(`a slot of gloas, from ${first}`, slot);
  const validators = [...state.getPayloadTimelinessCommittee(slot)];
  if (format === "json") return answerJson(c, entry, toApiJson({ slot, validators }));
  const bytes = Buffer.alloc(8 * (1 + validators.length));
  for (const [place, value] of [slot, ...validators].entries()) {
    bytes.writeBigUInt64LE(BigInt(value), 8 * place);
  }
  return answerSsz(c, entry, bytes);
}
