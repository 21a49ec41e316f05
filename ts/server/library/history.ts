// Finds a root among the block roots or state roots that a state remembers.

import type { BeaconStateView } from "../../state/index.ts";

/** In every fork the block roots follow the latest block's header, and the state roots them. */
const blockRootsStart = 176;

/** The earliest slot that has the root: an empty slot repeats the root of the block before it. */
export async function slotOfRoot(
  state: BeaconStateView,
  kind: "block" | "state",
  root: string,
): Promise<number | undefined> {
  const count = state.preset.SLOTS_PER_HISTORICAL_ROOT;
  const start = blockRootsStart + (kind === "state" ? 32 * count : 0);
  const chunks: Uint8Array[] = [];
  for await (const chunk of state.streamSsz({ start, end: start + 32 * count })) chunks.push(chunk);
  const [roots, wanted] = [Buffer.concat(chunks), Buffer.from(root.slice(2), "hex")];
  for (let slot = Math.max(0, state.slot - count), end = state.slot; slot < end; slot++) {
    const at = 32 * (slot % count);
    if (roots[at] === wanted[0] && wanted.compare(roots, at, at + 32) === 0) return slot;
  }
  return undefined;
}
