// The Beacon API's `head` event.

import type { BeaconStateView } from "../../state/index.ts";
import { toHex } from "./ids.ts";
import { latestBlockRoot, rootBefore } from "./root-history.ts";
import type { ChainEvent } from "./source.ts";

/** `state` is the new head's, and is hashed. */
export function headEvent(
  state: BeaconStateView,
  epochBefore: number,
  optimistic: boolean,
): ChainEvent {
  const data = {
    slot: `${state.latestBlockHeader.slot}`,
    block: latestBlockRoot(state),
    state: toHex(state.hashTreeRoot()),
    epoch_transition: state.epoch !== epochBefore,
    previous_duty_dependent_root: rootBefore(state, state.epoch - 1),
    current_duty_dependent_root: rootBefore(state, state.epoch),
    execution_optimistic: optimistic,
  };
  return { topic: "head", data };
}
