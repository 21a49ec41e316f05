// Native transitions for the sweeps, on the chain of test/support/lodestar-chain.ts.

import { readFileSync } from "node:fs";
import type * as Native from "../../ts/addon/native.js";
import { anyConfig } from "./exports-values.ts";

/** A fork starts every three epochs, so each of these is an epoch before an upgrade, or Gloas. */
export const originNames = ["phase0", "deneb.ssz", "electra.ssz", "fulu", "state.ssz"];

const forkEpochs = BigUint64Array.from({ length: 8 }, (_, index) => BigInt(3 * index));

export function openOrigin(addon: typeof Native, path: string): Native.State {
  const state = addon.State.fromBytes(readFileSync(path), {});
  addon.configure(state, { ...anyConfig, forkEpochs });
  return state;
}

export const nextEpochSlot = (state: Native.State): number => 8 * (state.epoch + 1);

/** The root that the transition comes to at `slot`. */
export function finish(transition: Native.Transition, slot: number): Uint8Array {
  transition.processSlots(slot);
  const state = transition.publish();
  const root = state.hashTreeRoot();
  state.close();
  return root;
}
