// cresset on the transition course.

import { BeaconStateView } from "../../ts/state/index.ts";
import { readInput, writeSample } from "../harness/sample.ts";
import type { StateInput } from "./state-course.ts";
import { runTransitionCourse } from "./transition-course.ts";

const { path, threads } = readInput<StateInput & { threads?: number }>();
const state = await BeaconStateView.open(path, { threads });
writeSample(await runTransitionCourse(state, () => state.processSlots(state.slot + 1)));
