// cresset on the blocks course, or cold: from the files to the last verified block.

import { BeaconStateView, replay } from "../../ts/state/index.ts";
import { readInput, type Sample, timed, writeSample } from "../harness/sample.ts";
import { type BlocksInput, type Checks, readChain, runBlocksCourse } from "./blocks-course.ts";

const input = readInput<BlocksInput & { threads?: number; cold?: boolean }>();
const open = (): Promise<BeaconStateView> =>
  BeaconStateView.open(input.path, { threads: input.threads });

async function lastRoot(
  first: BeaconStateView,
  blocks: Iterable<Uint8Array>,
  checks?: Checks,
): Promise<Uint8Array> {
  let last = first;
  for await (const { state } of replay(first, blocks, checks)) last = state;
  return last.hashTreeRoot();
}

/** Each mode opens the file anew, or the second would find the shufflings that the first made. */
function runWarm(): Promise<Sample> {
  return runBlocksCourse(input, async (checks) => {
    const first = await open();
    first.hashTreeRoot();
    if (checks.verifySignatures) await first.preloadPublicKeys();
    return (blocks) => lastRoot(first, blocks, checks);
  });
}

async function runCold(): Promise<Sample> {
  const [root, seconds] = await timed(async () => lastRoot(await open(), readChain(input.folder)));
  return { answers: { signedRoot: Buffer.from(root).toString("hex") }, figures: { seconds } };
}

writeSample(await (input.cold ? runCold() : runWarm()));
