// `cresset replay`: applies blocks to a state. What it prints and writes is always the chain's.

import { blocksPerSecond, type Reached, replayChain } from "../chain.ts";
import { hashView, withState } from "../input.ts";
import { withStateOut } from "../state-out.ts";
import { type ReplayOptions, slotOf } from "../transition-options.ts";

export function run(file: string, paths: string[], options: ReplayOptions): Promise<void> {
  const { to, verifySignatures } = options;
  return withStateOut(options, (save) =>
    withState(file, options, async (first) => {
      const reached = await replayChain(first, paths, options);
      const { state } = reached;
      try {
        const root = await hashView(state);
        await save(state);
        noteShortfall(reached, to && slotOf(to, first.slot));
        return {
          fork: state.forkName,
          slot: state.slot,
          root,
          blocks: reached.blockCount,
          signatures: verifySignatures ? "verified" : "not verified",
          ...(options.json
            ? { blocksPerSecond: blocksPerSecond(reached) }
            : { rate: `${blocksPerSecond(reached)} blocks a second` }),
        };
      } finally {
        state.close();
      }
    }),
  );
}

function noteShortfall({ state, blockCount }: Reached, to: number | undefined): void {
  if (to !== undefined && state.slot < to) {
    console.error(
      `note: slot ${to} was not reached, as there is no block after slot ${state.slot}. This is ` +
        `the state of slot ${state.slot}; cresset advance makes a forecast from it.`,
    );
  } else if (to === undefined && blockCount === 0) {
    console.error("note: no block is later than the state's own, so the state is as it was.");
  }
}
