// cresset on the state course, and its bare hash kernel for comparison.

import { BeaconStateView, hashKernel } from "../../ts/state/index.ts";
import { readInput, writeSample } from "../harness/sample.ts";
import { runStateCourse, type StateInput } from "./state-course.ts";

type Input = StateInput & { mapped?: boolean; threads?: number; kernelHashCount?: number };

const input = readInput<Input>();
const sample = await runStateCourse(input, async () => {
  const { path, mapped, threads } = input;
  const state = await BeaconStateView.open(path, { mapped, threads });
  return {
    hashTreeRoot: () => state.hashTreeRoot(),
    getSingleProof: (gindex) => state.getSingleProof(BigInt(gindex)),
  };
});
if (input.kernelHashCount !== undefined) {
  sample.figures.kernelSeconds = hashKernel().measure(input.kernelHashCount) / 1e9;
}
writeSample(sample);
