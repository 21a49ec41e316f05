// The follow suite's yardstick: each block verified and applied, with no server around it.

import { BeaconStateView } from "../../ts/state/index.ts";
import { readInput, timed, writeSample } from "../harness/sample.ts";
import { type FollowInput, playChain } from "./follow-course.ts";

const input = readInput<FollowInput>();
let state = await BeaconStateView.open(input.checkpointPath);
state.hashTreeRoot();
await state.preloadPublicKeys();

const blockMs = await playChain(input, async (bytes) => {
  const [next, seconds] = await timed(() => state.stateTransitionAsync(bytes));
  state.close();
  state = next;
  return 1000 * seconds;
});
const root = `0x${Buffer.from(state.hashTreeRoot()).toString("hex")}`;
writeSample({ answers: { root }, figures: { blockMs } });
