// @chainsafe/lodestar-z on the queries course, with the key cache that an earlier run saved.

import { readFileSync } from "node:fs";
import bindings from "@chainsafe/lodestar-z";
import { pubkeyCache } from "@chainsafe/lodestar-z/pubkeys";
import { unshuffleList } from "@chainsafe/lodestar-z/shuffle";
import { readInput, writeSample } from "../harness/sample.ts";
import { type QueriesInput, runQueriesCourse } from "./queries-course.ts";

const input = readInput<QueriesInput & { loadKeysFrom: string }>();

writeSample(
  await runQueriesCourse(input, () => {
    pubkeyCache.load(input.loadKeysFrom, input.validatorCount);
    const state = bindings.BeaconStateView.createFromBytes(readFileSync(input.path));
    return { state, findKey: (pubkey) => pubkeyCache.getIndex(pubkey), unshuffleList };
  }),
);
