// Finds a root among the block roots or state roots that a state remembers.

import { type BeaconStateView, internalsOf } from "../../state/view/view.ts";

/** The earliest slot that has the root: an empty slot repeats the root of the block before it. */
export function slotOfRoot(
  state: BeaconStateView,
  kind: "block" | "state",
  root: string,
): number | undefined {
  const count = state.preset.SLOTS_PER_HISTORICAL_ROOT;
  const roots = Buffer.from(internalsOf(state).native.read(`${kind}_roots`).buffer);
  const wanted = Buffer.from(root.slice(2), "hex");
  for (let slot = Math.max(0, state.slot - count), end = state.slot; slot < end; slot++) {
    const at = 32 * (slot % count);
    if (roots[at] === wanted[0] && wanted.compare(roots, at, at + 32) === 0) return slot;
  }
  return undefined;
}
