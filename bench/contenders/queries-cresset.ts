// cresset on the queries course, and its scans beside the yardsticks that they are held to.

import { BeaconStateView, unshuffleList } from "../../ts/state/index.ts";
import { readInput, timed, writeSample } from "../harness/sample.ts";
import { type QueriesInput, runQueriesCourse } from "./queries-course.ts";

const input = readInput<QueriesInput & { threads?: number }>();
let state!: BeaconStateView;

const sample = await runQueriesCourse(input, async () => {
  state = await BeaconStateView.open(input.path, { threads: input.threads });
  return { state, findKey: (pubkey) => state.getValidatorIndex(pubkey), unshuffleList };
});

async function bestMs(work: () => unknown): Promise<number> {
  let best = Number.POSITIVE_INFINITY;
  for (let repeat = 0; repeat < 7; repeat++) best = Math.min(best, (await timed(work))[1]);
  return 1000 * best;
}

// `memchr` for a byte that is not there reads every byte, in memory like the registry's own.
const registry = Buffer.from(state.serializeValidators().buffer).fill(1);
sample.figures.plainPassMs = await bestMs(() => registry.indexOf(0));
sample.figures.countMs = await bestMs(() => state.countValidatorsByStatus());
sample.figures.indexMs = 1000 * (await timed(() => state.indexPubkeysAsync()))[1];
writeSample(sample);
