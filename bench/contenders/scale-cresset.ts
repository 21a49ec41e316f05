// One state from file to root and through the work that visits every validator. It counts the
// processor's time, which a second core or a busy neighbour changes least.

import assert from "node:assert/strict";
import { BeaconStateView, verifyProof } from "../../ts/state/index.ts";
import { peakMemoryMib, readInput, writeSample } from "../harness/sample.ts";
import type { StateInput } from "./state-course.ts";

const { path, validatorCount } = readInput<StateInput>();
const figures: Record<string, number> = {};

async function measure<Result>(name: string, work: () => Result): Promise<Awaited<Result>> {
  const start = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(start);
  figures[`${name}Seconds`] = (user + system) / 1e6;
  return result;
}

async function sizeOf(chunks: AsyncIterable<Uint8Array>): Promise<number> {
  let size = 0;
  for await (const chunk of chunks) size += chunk.length;
  return size;
}

const last = validatorCount - 1;
const state = await measure("open", () => BeaconStateView.open(path, { maxSize: 2 ** 32 - 1 }));
const root = await measure("hash", () => state.hashTreeRoot());
const peakMib = peakMemoryMib();
const { pubkey } = state.getValidator(last);
const found = await measure("findKey", () => state.getValidatorIndex(pubkey));
const counts = await measure("count", () => state.countValidatorsByStatus());
const committee = await measure("committee", () => state.getBeaconCommittee(state.slot, 0));
const jsonSize = await measure("json", () => sizeOf(state.streamValidatorsJson("validators")));

const proof = state.prove(`validators[${last}]`);
assert(verifyProof(proof));
assert.deepEqual(proof.root, root);
assert.equal(found, last);
assert.equal(
  Object.values(counts).reduce((sum, count) => sum + count),
  validatorCount,
);
assert(committee.length > 0 && jsonSize > 400 * validatorCount);

const seconds = Object.values(figures).reduce((sum, each) => sum + each);
writeSample({ answers: {}, figures: { seconds, ...figures, peakMib } });
