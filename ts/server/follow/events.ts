// The Beacon API's events, for what a follower does.

import type { BeaconStateView } from "../../state/index.ts";
import { toHex } from "../chain/ids.ts";
import type { ChainEvent, Checkpoint, Hold } from "../chain/source.ts";
import type { Stored } from "./history.ts";

type Tip = { block: Stored; hold: Hold };

export function blockEvent({ slot, root }: Stored, optimistic: boolean): ChainEvent {
  const data = { slot: `${slot}`, block: root, execution_optimistic: optimistic };
  return { topic: "block", data };
}

export function headEvent(head: Tip, oldEpoch: number, optimistic: boolean): ChainEvent {
  const { state } = head.hold;
  const data = {
    slot: `${head.block.slot}`,
    block: head.block.root,
    state: stateRootOf(head),
    epoch_transition: state.epoch !== oldEpoch,
    previous_duty_dependent_root: rootBefore(state, state.epoch - 1),
    current_duty_dependent_root: rootBefore(state, state.epoch),
    execution_optimistic: optimistic,
  };
  return { topic: "head", data };
}

export function reorgEvent(old: Tip, head: Tip, depth: number, optimistic: boolean): ChainEvent {
  const data = {
    slot: `${head.block.slot}`,
    depth: `${depth}`,
    old_head_block: old.block.root,
    new_head_block: head.block.root,
    old_head_state: stateRootOf(old),
    new_head_state: stateRootOf(head),
    epoch: `${head.hold.state.epoch}`,
    execution_optimistic: optimistic,
  };
  return { topic: "chain_reorg", data };
}

/** `stateRoot` is the one in the checkpoint's block. */
export function finalityEvent(checkpoint: Checkpoint, optimistic: boolean): ChainEvent {
  const { blockRoot: block, stateRoot: state, epoch } = checkpoint;
  const data = { block, state, epoch: `${epoch}`, execution_optimistic: optimistic };
  return { topic: "finalized_checkpoint", data };
}

function stateRootOf({ hold }: Tip): string {
  return toHex(hold.state.hashTreeRoot());
}

/** Of the last block before `epoch`, or else of the genesis block. */
function rootBefore(state: BeaconStateView, epoch: number): string {
  return toHex(state.getBlockRootAtSlot(Math.max(0, epoch * state.preset.SLOTS_PER_EPOCH - 1)));
}
