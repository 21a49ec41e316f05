// What follows a move of the head, off its path: finality, saved states, and pruning.

import { why } from "../chain/faults.ts";
import { toHex } from "../chain/ids.ts";
import type { Checkpoint, Following, Hold } from "../chain/source.ts";
import type { StateCache } from "../chain/state-cache.ts";
import type { VerifiedChain } from "./chain.ts";
import { finalityEvent } from "./events.ts";
import type { Stored } from "./history.ts";
import type { FollowSettings } from "./options.ts";
import { keyOf, type Recipes } from "./recipes.ts";

interface Parts {
  chain: VerifiedChain;
  cache: StateCache;
  recipes: Recipes;
  settings: FollowSettings;
  retainSlots: number;
  signal: AbortSignal;
}

/** A checkpoint is finalized within 4 epochs or never, so its state is always still to be had. */
const retainEpochsMin = 8;

export class Keeper {
  /** Of the last save or pruning, until one succeeds. */
  fault: Following["fault"] = null;
  finalized: Checkpoint | undefined;
  /** Checkpoint sync asks for this state, and after long without finality it is slow to make. */
  private finalizedHold: Hold | undefined;
  private settling: Promise<unknown> = Promise.resolve();
  private upkeep: Promise<void> | undefined;
  private upkeepEpoch = -1;

  constructor(private readonly parts: Parts) {}

  /** Only a follower that is catching up has to wait, for the last checkpoint or the last save. */
  async afterHead(): Promise<void> {
    const { chain, settings } = this.parts;
    const written = this.recordFinality();
    if (written !== undefined) {
      await this.settling;
      this.settling = Promise.all([written, this.holdFinalized(true)]);
    } else if (chain.head.block.root === chain.history.record.finalized.root) {
      // A history that was cut for damage has come back to its checkpoint.
      this.settling = this.settling.then(() => this.holdFinalized(false));
    }
    chain.dropStaleViews();
    const { block, hold } = chain.head;
    if (hold.state.epoch === this.upkeepEpoch) return;
    this.upkeepEpoch = hold.state.epoch;
    if (this.upkeep !== undefined && this.epochsOverdue() >= settings.saveInterval) {
      await this.upkeep;
    }
    this.upkeep ??= this.keepUp(block)
      .catch((error) => this.fail(error))
      .finally(() => {
        this.upkeep = undefined;
      });
  }

  /** The last run may have died between a block and the record of what that finalized. */
  start(): void {
    this.settling = Promise.all([this.recordFinality(), this.holdFinalized(false)]);
  }

  async close(): Promise<void> {
    await Promise.all([this.settling, this.upkeep]);
    this.finalizedHold?.release();
  }

  /** Returns the write, if the head has finalized more than is known. */
  private recordFinality(): Promise<void> | undefined {
    const { chain, settings } = this.parts;
    const finalized = chain.laterFinality();
    if (finalized === undefined) return undefined;
    settings.log("info", "finalized", finalized);
    return chain.history.update({ finalized }).catch((error) => this.fail(error));
  }

  private async holdFinalized(isNew: boolean): Promise<void> {
    const { chain, cache, recipes, signal } = this.parts;
    const { epoch, root: blockRoot } = chain.history.record.finalized;
    try {
      const place = recipes.placeOf(chain.finalizedSlot);
      if (place.root !== blockRoot) return;
      const hold = await cache.hold(recipes.recipeFor(place), signal);
      chain.claimView(place);
      hold.onReclaim(() => hold.release());
      this.finalizedHold?.release();
      this.finalizedHold = hold;
      this.finalized = { epoch, blockRoot, stateRoot: toHex(hold.state.hashTreeRoot()) };
      if (!isNew) return;
      const { slot, stateRoot } = hold.state.computeAnchorCheckpoint().blockHeader;
      const optimistic = chain.isOptimistic({ slot, root: blockRoot });
      chain.emit(() =>
        finalityEvent({ epoch, blockRoot, stateRoot: toHex(stateRoot) }, optimistic),
      );
    } catch (error) {
      if (!signal.aborted) this.parts.settings.log("warn", "load_failed", { epoch, ...why(error) });
    }
  }

  private epochsOverdue(): number {
    const { chain, settings } = this.parts;
    const savedEpoch = Math.floor((chain.history.states.at(-1)?.slot ?? 0) / chain.slotsPerEpoch);
    return chain.head.hold.state.epoch - savedEpoch - settings.saveInterval;
  }

  /** Pruning comes first, since it may be what a full disk needs. */
  private async keepUp(block: Stored): Promise<void> {
    const { chain, signal } = this.parts;
    // Clients sync from a state of an epoch's first slot, so one of those is worth an epoch's wait.
    const isDue = this.epochsOverdue() >= (block.slot % chain.slotsPerEpoch === 0 ? 0 : 1);
    const hold = isDue ? this.parts.cache.holdLoaded(keyOf(block)) : undefined;
    try {
      await this.prune();
      if (hold !== undefined) await chain.history.saveState(hold.state, block.root, signal);
      this.fault = null;
    } finally {
      hold?.release();
    }
  }

  private async prune(): Promise<void> {
    const { chain, cache, recipes, retainSlots, signal } = this.parts;
    const { history, head, slotsPerEpoch } = chain;
    const horizon = head.block.slot - Math.max(retainSlots, retainEpochsMin * slotsPerEpoch);
    const first = history.states.findLast(({ slot }) => slot <= horizon);
    if (first === undefined || first.slot <= history.record.firstSlot) return;
    // A reorg may go back as far as the finalized checkpoint, so its state outlasts the rest.
    const place = recipes.placeOf(chain.finalizedSlot);
    if (place.slot < first.slot && !history.states.includes(place)) {
      const hold = await cache.hold(recipes.recipeFor(place), signal);
      await history.saveState(hold.state, place.root, signal).finally(hold.release);
    }
    if (history.states.includes(first)) await history.pruneBefore(first);
  }

  private fail(error: unknown): void {
    if (this.parts.signal.aborted) return;
    const { code, reason } = why(error);
    this.fault = { code: `${code}`, reason };
    this.parts.settings.log("error", "history_failed", { code, reason });
  }
}
