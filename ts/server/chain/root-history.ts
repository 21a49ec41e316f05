// The block roots and state roots that a state remembers.

import { type BeaconStateView, internalsOf } from "../../state/view/view.ts";
import { toHex } from "./ids.ts";

/** Of each kind, the roots that were searched last. Reading them costs more than a request. */
const rings = new Map<string, { state: WeakRef<BeaconStateView>; roots: Buffer }>();

/** The earliest slot that has the root: an empty slot repeats the root of the block before it. */
export function slotOfRoot(
  state: BeaconStateView,
  kind: "block" | "state",
  root: string,
): number | undefined {
  const roots = ringOf(state, kind);
  const count = roots.length / 32;
  const wanted = Buffer.from(root.slice(2), "hex");
  for (let slot = Math.max(0, state.slot - count), end = state.slot; slot < end; slot++) {
    const at = 32 * (slot % count);
    if (roots[at] === wanted[0] && wanted.compare(roots, at, at + 32) === 0) return slot;
  }
  return undefined;
}

function ringOf(state: BeaconStateView, kind: string): Buffer {
  const known = rings.get(kind);
  if (known?.state.deref() === state) return known.roots;
  const roots = Buffer.from(internalsOf(state).native.read(`${kind}_roots`).buffer);
  rings.set(kind, { state: new WeakRef(state), roots });
  return roots;
}

export function latestBlockRoot(state: BeaconStateView): string {
  return toHex(state.computeAnchorCheckpoint().checkpoint.root);
}

/** Of the last block by `slot`, as far as the state knows. Undefined if it has forgotten. */
export function blockRootAt(state: BeaconStateView, slot: number): string | undefined {
  if (slot >= state.slot) return latestBlockRoot(state);
  if (state.slot - slot > state.preset.SLOTS_PER_HISTORICAL_ROOT) return undefined;
  return toHex(state.getBlockRootAtSlot(slot));
}

/** Of the last block before `epoch`, as far as the state knows, or else of the genesis block. */
export function rootBefore(state: BeaconStateView, epoch: number): string {
  const slot = Math.max(0, epoch * state.preset.SLOTS_PER_EPOCH - 1);
  return slot < state.slot ? toHex(state.getBlockRootAtSlot(slot)) : latestBlockRoot(state);
}
