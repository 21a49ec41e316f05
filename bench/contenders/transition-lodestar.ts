// @lodestar/state-transition on the transition course, set up as its beacon node is: the native
// hashtree hasher, and every validator and balance read into the view's caches.

import { readFileSync } from "node:fs";
import { pubkeyCache } from "@chainsafe/lodestar-z/pubkeys";
import { setHasher } from "@chainsafe/persistent-merkle-tree";
import { hasher } from "@chainsafe/persistent-merkle-tree/hasher/hashtree";
import { readInput, writeSample } from "../harness/sample.ts";
import type { StateInput } from "./state-course.ts";
import { runTransitionCourse } from "./transition-course.ts";

// The hasher must be set before the types are loaded.
setHasher(hasher);
const { BeaconState } = (await import("@lodestar/types")).ssz.fulu;
const { createBeaconConfig } = await import("@lodestar/config");
const { mainnetChainConfig } = await import("@lodestar/config/networks");
const { createCachedBeaconState, processSlots } = await import("@lodestar/state-transition");

const input = readInput<StateInput & { loadKeysFrom: string }>();

pubkeyCache.load(input.loadKeysFrom, input.validatorCount);
const view = BeaconState.deserializeToViewDU(readFileSync(input.path));
const config = createBeaconConfig(mainnetChainConfig, view.genesisValidatorsRoot);
const state = createCachedBeaconState(view, { config, pubkeyCache }, { skipSyncPubkeys: true });

/** Handing the caches on is its best, so they are filled again before the clock starts. */
function prepare(): void {
  state.validators.getAllReadonly();
  state.balances.getAll();
}

writeSample(await runTransitionCourse(state, () => processSlots(state, state.slot + 1), prepare));
