// The chain as the follower has verified it: its head, its finality, and who hears when they move.

import type { BeaconStateView } from "../../state/index.ts";
import { headEvent } from "../chain/head-event.ts";
import { toHex } from "../chain/ids.ts";
import { Network } from "../chain/network.ts";
import type { Block, ChainEvent, Hold } from "../chain/source.ts";
import type { StateCache } from "../chain/state-cache.ts";
import type { Log } from "../log.ts";
import { blockEvent, reorgEvent } from "./events.ts";
import type { History, Stored } from "./history.ts";
import { keyOf } from "./recipes.ts";

/** A verified block, written under a hidden name. */
export interface Verified extends Stored {
  draft: string;
  optimistic: boolean;
}

/** Views kept for short reorgs and for rewards, and epochs whose checkpoint's view is kept. */
const recentViewCount = 2;
const recentEpochCount = 4;
/** Of the blocks that reorgs removed, the latest are still served by root. */
export const orphanCountMax = 32;

export class VerifiedChain {
  readonly network = new Network();
  readonly slotsPerEpoch: number;
  readonly listeners = new Set<(event: ChainEvent) => void>();
  orphans: Block[] = [];
  reorgCount = 0;
  head: { block: Stored; hold: Hold };
  /** By the upstreams' word, an execution client has verified the blocks up to here. */
  private executedSlot: number;
  /** The keys of the views that were made here, which leave the cache once they are of no use. */
  private readonly own = new Set<string>();

  /** Takes over `state`, which is that of the history's last block. */
  constructor(
    readonly history: History,
    private readonly cache: StateCache,
    state: BeaconStateView,
    private readonly log: Log,
  ) {
    this.network.admit(state);
    this.slotsPerEpoch = state.preset.SLOTS_PER_EPOCH;
    this.executedSlot = this.finalizedSlot;
    const block = history.tip as Stored;
    this.head = { block, hold: this.adopt(block.root, state) };
  }

  get finalizedSlot(): number {
    return this.history.record.finalized.epoch * this.slotsPerEpoch;
  }

  /** Of a canonical block. */
  isOptimistic(block: Stored): boolean {
    return block.slot > this.executedSlot;
  }

  /** A verified block vouches for all before it, and an unverified one for none after it. */
  noteExecution({ slot }: Stored, optimistic: boolean): void {
    this.executedSlot = optimistic
      ? Math.min(this.executedSlot, slot - 1)
      : Math.max(this.executedSlot, slot);
  }

  /** Puts the state after the block `root` in the cache. */
  adopt(root: string, state: BeaconStateView): Hold {
    const key = keyOf({ root, slot: state.slot });
    this.own.add(key);
    return this.cache.adopt(key, state.slot, state);
  }

  /**
   * Makes the last of `branch`, which follows `ancestor`, the head. `hold` is its state, and is
   * taken over unless this throws. `orphans` are the latest of the blocks that it displaces.
   */
  moveTo(ancestor: Stored, branch: Verified[], hold: Hold, orphans: Block[]): void {
    const [old, { history }] = [this.head, this];
    // The blocks in between had been pruned, and the branch brings them back.
    const base = history.states.find(({ root }) => root === ancestor.root);
    if (base !== undefined && base.slot < history.record.firstSlot) {
      history.update({ firstSlot: base.slot }).catch(() => {});
    }
    history.cutAfter(ancestor);
    this.executedSlot = Math.min(this.executedSlot, ancestor.slot);
    for (const { slot, root, draft, optimistic } of branch) {
      history.append({ slot, root }, draft);
      this.noteExecution({ slot, root }, optimistic);
    }
    const block = history.tip as Stored;
    this.head = { block, hold };
    if (hold.state.forkName !== old.hold.state.forkName) this.network.admit(hold.state);
    const optimistic = this.isOptimistic(block);
    for (const each of branch) this.emit(() => blockEvent(each, this.isOptimistic(each)));
    if (history.blockByRoot(old.block.root) === undefined) {
      const depth = old.block.slot - ancestor.slot;
      this.reorgCount += 1;
      this.orphans = [...this.orphans, ...orphans]
        .filter(({ root }) => history.blockByRoot(root) === undefined)
        .slice(-orphanCountMax);
      this.log("info", "reorg", { depth, old_root: old.block.root, ...block });
      this.emit(() => reorgEvent(old, this.head, depth, optimistic));
    }
    this.emit(() => headEvent(hold.state, old.hold.state.epoch, optimistic));
    this.log("info", "head", { ...block, optimistic });
    old.hold.release();
  }

  /** The checkpoint that the head has finalized, if it is later than the one that is known. */
  laterFinality(): { epoch: number; root: string } | undefined {
    const { epoch, root } = this.head.hold.state.finalizedCheckpoint;
    return epoch > this.history.record.finalized.epoch ? { epoch, root: toHex(root) } : undefined;
  }

  /** Closes the views made here that are neither recent nor a recent checkpoint's. */
  dropStaleViews(): void {
    const { history, slotsPerEpoch, own, cache } = this;
    const wanted = new Set(history.blocks.slice(-recentViewCount).map(keyOf));
    const { epoch } = this.head.hold.state;
    const first = Math.max(epoch - recentEpochCount + 1, history.record.finalized.epoch);
    for (let each = first; each <= epoch; each++) {
      const block = history.blocks[history.positionAt(each * slotsPerEpoch)];
      if (block !== undefined) wanted.add(keyOf(block));
    }
    cache.dropIdle(({ key }) => own.has(key) && !wanted.has(key));
    for (const key of own) if (!cache.has(key)) own.delete(key);
  }

  /** Has the view of `place` closed with the others, once it is idle. */
  claimView(place: Stored): void {
    this.own.add(keyOf(place));
  }

  emit(make: () => ChainEvent): void {
    if (this.listeners.size === 0) return;
    const event = make();
    for (const listener of [...this.listeners]) listener(event);
  }
}
