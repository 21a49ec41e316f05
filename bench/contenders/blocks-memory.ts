// What blocks add to cresset's resident memory: with every view kept, or in a long replay.

import { BeaconStateView, replay } from "../../ts/state/index.ts";
import { readInput, type Sample, writeSample } from "../harness/sample.ts";
import { type BlocksInput, checksWith, readChain } from "./blocks-course.ts";

const input = readInput<BlocksInput & { keep: boolean }>();
const first = await BeaconStateView.open(input.path);
first.hashTreeRoot();

const residentMib = (): number => process.memoryUsage.rss() / 2 ** 20;

/** Without signatures, since decompressed keys belong to no view. */
function keepViews(): Sample {
  const blocks = [...readChain(input.folder)];
  const before = residentMib();
  let state = first;
  const kept = blocks.map((block) => {
    state = state.stateTransition(block, checksWith(false));
    return state;
  });
  return {
    answers: { unsignedRoot: Buffer.from(state.hashTreeRoot()).toString("hex") },
    figures: { viewMib: (residentMib() - before) / kept.length },
  };
}

/** Peaks are compared, since the size swings with each epoch and each collection. */
async function replayLong(): Promise<Sample> {
  const sizes: number[] = [];
  for await (const _ of replay(first, readChain(input.folder))) sizes.push(residentMib());
  const quarter = Math.ceil(sizes.length / 4);
  const firstQuarterMib = Math.max(...sizes.slice(0, quarter));
  return { answers: {}, figures: { firstQuarterMib, peakMib: Math.max(...sizes) } };
}

writeSample(input.keep ? keepViews() : await replayLong());
