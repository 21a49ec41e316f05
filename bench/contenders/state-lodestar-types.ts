// @lodestar/types with its native hashtree hasher on the state course. A tree can prove; a plain
// value cannot, but reaches the root sooner. `batchHashTreeRoot` is slower on a fresh tree.

import { readFileSync } from "node:fs";
import { setHasher, Tree } from "@chainsafe/persistent-merkle-tree";
import { hasher } from "@chainsafe/persistent-merkle-tree/hasher/hashtree";
import { readInput, writeSample } from "../harness/sample.ts";
import { runStateCourse, type StateInput } from "./state-course.ts";

// The hasher must be set before the types are loaded.
setHasher(hasher);
const { BeaconState } = (await import("@lodestar/types")).ssz.fulu;

const input = readInput<StateInput & { form: "tree" | "value" }>();
const sample = await runStateCourse(input, () => {
  const bytes = readFileSync(input.path);
  if (input.form === "value") {
    const value = BeaconState.deserialize(bytes);
    return { hashTreeRoot: () => BeaconState.hashTreeRoot(value) };
  }
  const view = BeaconState.deserializeToViewDU(bytes);
  const tree = new Tree(view.node);
  return {
    hashTreeRoot: () => view.hashTreeRoot(),
    getSingleProof: (gindex) => tree.getSingleProof(BigInt(gindex)),
  };
});
writeSample(sample);
