// @lodestar/state-transition on the blocks course, set up as its beacon node is.

import "./hashtree.ts";
import { readFileSync } from "node:fs";
import { pubkeyCache } from "@chainsafe/lodestar-z/pubkeys";
import { ssz } from "@lodestar/types";
import { applyInLodestar, fillCaches, openInLodestar } from "../generator/lodestar.ts";
import { readInput, writeSample } from "../harness/sample.ts";
import { type BlocksInput, type Checks, runBlocksCourse } from "./blocks-course.ts";

const input = readInput<BlocksInput & { loadKeysFrom: string }>();

pubkeyCache.load(input.loadKeysFrom, input.validatorCount);
const first = openInLodestar(readFileSync(input.path));
first.hashTreeRoot();

function replay(blocks: Uint8Array[], checks: Checks): Uint8Array {
  let state = first;
  for (const bytes of blocks) {
    state = applyInLodestar(state, ssz.fulu.SignedBeaconBlock.deserialize(bytes), checks);
  }
  return state.hashTreeRoot();
}

writeSample(
  await runBlocksCourse(input, (checks) => {
    fillCaches(first);
    return (blocks) => replay(blocks, checks);
  }),
);
