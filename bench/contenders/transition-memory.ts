// What a later view of cresset's adds to the process's resident memory, once it is hashed.

import { BeaconStateView } from "../../ts/state/index.ts";
import { readInput, writeSample } from "../harness/sample.ts";
import type { StateInput } from "./state-course.ts";

/** Memory comes in pages of up to 2 MiB, so one view alone would measure their luck. */
const viewCount = 8;

/** None is closed or collected, so that no view gets memory that another has left. */
const held: BeaconStateView[] = [];

function advanceAndHold(state: BeaconStateView): BeaconStateView {
  const next = state.processSlots(state.slot + 1);
  next.hashTreeRoot();
  held.push(next);
  return next;
}

function addedMib(state: BeaconStateView): number {
  const before = process.memoryUsage.rss();
  for (let view = 0; view < viewCount; view++) advanceAndHold(state);
  return (process.memoryUsage.rss() - before) / viewCount / 2 ** 20;
}

const lastOfEpoch = await BeaconStateView.open(readInput<StateInput>().path);
lastOfEpoch.hashTreeRoot();
const epochMib = addedMib(lastOfEpoch);
const slotMib = addedMib(advanceAndHold(lastOfEpoch));
writeSample({ answers: {}, figures: { slotMib, epochMib } });
