// Native transitions for the sweeps, on the chain of test/support/lodestar-chain.ts.

import { readFileSync } from "node:fs";
import type * as Native from "../../ts/addon/native.js";
import { anyConfig } from "./exports-values.ts";

/** A fork starts every three epochs, so each of these is an epoch before an upgrade, or Gloas. */
export const originNames = ["phase0", "deneb.ssz", "electra.ssz", "fulu", "state.ssz"];

const forkEpochs = BigUint64Array.from({ length: 8 }, (_, index) => BigInt(3 * index));

export function openOrigin(addon: typeof Native, name: string): Native.State {
  const state = addon.State.fromBytes(readFileSync(name), {});
  addon.configure(state, { ...anyConfig, forkEpochs });
  return state;
}

export const nextEpochSlot = (state: Native.State): number => 8 * (state.epoch + 1);

/** Any answer will do: nothing native checks it. */
export function answerAll(transition: Native.Transition): void {
  for (let open = transition.question(); open !== null; open = transition.question()) {
    transition.answer(new Uint8Array(open.kind === "aggregate" ? 48 : 1).fill(1));
  }
}

/** The root that the transition comes to at `slot`. */
export function finish(transition: Native.Transition, slot: number): Uint8Array {
  do answerAll(transition);
  while (!transition.processSlots(slot));
  const state = transition.publish();
  const root = state.hashTreeRoot();
  state.close();
  return root;
}
