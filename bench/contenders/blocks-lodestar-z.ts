// @chainsafe/lodestar-z on the blocks course, with the key cache that an earlier run saved.

import { readFileSync } from "node:fs";
import bindings from "@chainsafe/lodestar-z";
import { pubkeyCache } from "@chainsafe/lodestar-z/pubkeys";
import { readInput, writeSample } from "../harness/sample.ts";
import { type BlocksInput, type Checks, runBlocksCourse } from "./blocks-course.ts";

const input = readInput<BlocksInput & { loadKeysFrom: string }>();

pubkeyCache.load(input.loadKeysFrom, input.validatorCount);
const first = bindings.BeaconStateView.createFromBytes(readFileSync(input.path));
first.hashTreeRoot();

/** Each state hands its caches on, and its nodes go back to the pool without a collection. */
function replay(blocks: Uint8Array[], checks: Checks): Uint8Array {
  let state = first;
  for (const block of blocks) {
    const parent = state;
    state = parent.stateTransition(block, false, { ...checks, dontTransferCache: false });
    if (parent !== first) parent.release();
  }
  return state.hashTreeRoot();
}

writeSample(await runBlocksCourse(input, (checks) => (blocks) => replay(blocks, checks)));
