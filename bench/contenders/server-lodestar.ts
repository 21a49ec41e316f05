// Lodestar's `toJson` and `JSON.stringify` of the validator list, and nothing else: the entries are
// ready, and the text goes nowhere. The whole is too long for a string, so it goes in batches.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { routes } from "@lodestar/api";
import { getValidatorStatus, ssz } from "@lodestar/types";
import { readInput, writeSample } from "../harness/sample.ts";

const batchSize = 100;

const state = ssz.fulu.BeaconState.deserialize(readFileSync(readInput<{ path: string }>().path));
const epoch = Math.floor(state.slot / 32);
const entries = state.validators.map((validator, index) => ({
  index,
  balance: state.balances[index] as number,
  status: getValidatorStatus(validator, epoch),
  validator,
}));
const { data: type } = routes.beacon.getDefinitions(undefined as never).getStateValidators.resp;

const digest = createHash("sha256");
let spentMs = 0;
for (let start = 0; start < entries.length; start += batchSize) {
  const batch = entries.slice(start, start + batchSize);
  const startMs = performance.now();
  const text = JSON.stringify(type.toJson(batch, undefined as never));
  spentMs += performance.now() - startMs;
  digest.update(start === 0 ? "[" : ",").update(text.slice(1, -1));
}
writeSample({
  answers: { "the list's digest": digest.update("]").digest("hex") },
  figures: { listSeconds: spentMs / 1000 },
});
