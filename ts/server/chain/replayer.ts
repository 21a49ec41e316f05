// Makes a later state from an earlier one and the blocks between them, off the event loop.

import { BeaconBlockView, type BeaconStateView } from "../../state/index.ts";

const checks = { verifyProposer: false, verifySignatures: false, verifyStateRoot: true } as const;

/**
 * Replays take turns, a block or an epoch each. So a short one never waits for a long one to end,
 * and together they use one thread of the pool, which the whole process shares.
 */
let lastStep: Promise<unknown> = Promise.resolve();

/**
 * Applies `blocks`, which are SSZ, and then empty slots up to `slot`. State roots are checked, and
 * signatures are not. `base` stays open, and the new view is hashed.
 *
 * @throws CressetError as `stateTransition` does, or the signal's reason.
 */
export async function replayTo(
  base: BeaconStateView,
  blocks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  slot: number,
  signal: AbortSignal,
): Promise<BeaconStateView> {
  const epochLength = base.preset.SLOTS_PER_EPOCH;
  let state = base.clone();
  const step = async (next: () => Promise<BeaconStateView>): Promise<void> => {
    const made = lastStep.then(next);
    lastStep = made.then(ignore, ignore);
    const before = state;
    state = await made;
    before.close();
  };
  /** Leaves the last `rest` slots or fewer to the caller. */
  const advance = async (target: number, rest: number): Promise<void> => {
    while (target - state.slot > rest) {
      const next = Math.min(target, (state.epoch + 1) * epochLength);
      await step(() => state.processSlotsAsync(next, { signal }));
    }
  };
  try {
    for await (const bytes of blocks) {
      const block = BeaconBlockView.createFromBytes(bytes, { preset: base.presetName });
      try {
        await advance(block.slot, epochLength);
        await step(() => state.stateTransitionAsync(block, { ...checks, signal }));
      } finally {
        block.close();
      }
    }
    await advance(slot, 0);
    await state.hashTreeRootAsync();
    return state;
  } catch (error) {
    state.close();
    throw error;
  }
}

function ignore(): void {}
