// `cresset advance`: the state at a later slot, as if no block had come, written as raw SSZ.

import type { BeaconStateView } from "../../state/index.ts";
import { hashView, withState } from "../input.ts";
import { withProgress } from "../progress.ts";
import { withStateOut } from "../state-out.ts";
import { type AdvanceOptions, namingFlags, slotOf } from "../transition-options.ts";

export function run(file: string, options: AdvanceOptions): Promise<void> {
  const { to, maxSlots } = options;
  return withStateOut(options, (save) =>
    withState(file, options, async (state) => {
      const advanced = await advance(state, slotOf(to, state.slot), maxSlots).catch(namingFlags);
      try {
        const root = await hashView(advanced);
        await save(advanced);
        if (advanced.slot > state.slot) console.error(forecastNote(state.slot));
        return { fork: advanced.forkName, slot: advanced.slot, root };
      } finally {
        advanced.close();
      }
    }),
  );
}

function forecastNote(fromSlot: number): string {
  return (
    `note: this is a forecast, and the chain's state only if no block came ` +
    `after slot ${fromSlot}. Do not serve it for checkpoint sync.`
  );
}

function advance(state: BeaconStateView, slot: number, maxSlots?: number) {
  const from = state.slot;
  let reached = from;
  const onProgress = (progress: number): void => {
    reached = progress;
  };
  return withProgress(
    () => `Advancing: ${reached - from} of ${slot - from} slots`,
    () => state.processSlotsAsync(slot, { maxSlots, onProgress }),
  );
}
