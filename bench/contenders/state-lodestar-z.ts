// @chainsafe/lodestar-z on the state course. Opening a state makes it decompress every public
// key, unless it is given the key cache that an earlier run saved.

import { readFileSync } from "node:fs";
import bindings, { type BeaconStateView } from "@chainsafe/lodestar-z";
import { pubkeyCache } from "@chainsafe/lodestar-z/pubkeys";
import { readInput, writeSample } from "../harness/sample.ts";
import { runStateCourse, type StateInput } from "./state-course.ts";

type Input = StateInput & { loadKeysFrom?: string; saveKeysTo?: string };

const input = readInput<Input>();

function open(): BeaconStateView {
  if (input.loadKeysFrom) pubkeyCache.load(input.loadKeysFrom, input.validatorCount);
  else pubkeyCache.ensureCapacity(input.validatorCount);
  return bindings.BeaconStateView.createFromBytes(readFileSync(input.path));
}

if (input.saveKeysTo) {
  open();
  pubkeyCache.save(input.saveKeysTo);
} else {
  const sample = await runStateCourse(input, () => {
    const state = open();
    return {
      hashTreeRoot: () => state.hashTreeRoot(),
      // It declares a bigint, and accepts only a number.
      getSingleProof: (gindex) => state.getSingleProof(gindex as unknown as bigint),
    };
  });
  writeSample(sample);
}
