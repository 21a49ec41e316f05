// The Beacon API's events, for what a follower does.

import { toHex } from "../chain/ids.ts";
import type { ChainEvent, Checkpoint, Hold } from "../chain/source.ts";
import type { Stored } from "./history.ts";

type Tip = { block: Stored; hold: Hold };

export function blockEvent({ slot, root }: Stored, optimistic: boolean): ChainEvent {
  const data = { slot: `${slot}`, block: root, execution_optimistic: optimistic };
  return { topic: "block", data };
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
