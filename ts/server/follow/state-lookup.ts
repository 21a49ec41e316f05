// Finds a follower's states by the Beacon API's ids, and lends them.

import { CressetError } from "../../error.ts";
import { reachEpochs } from "../chain/forecasts.ts";
import { type StateId, toHex } from "../chain/ids.ts";
import { slotOfRoot } from "../chain/root-history.ts";
import type { Checkpoint, EpochRange, Lease, Work } from "../chain/source.ts";
import type { StateCache } from "../chain/state-cache.ts";
import type { VerifiedChain } from "./chain.ts";
import type { Stored } from "./history.ts";
import { keyOf, type Recipes } from "./recipes.ts";

/** The roots of the states that were lent last, so that their cursors outlive a reorg. */
const lentRootCountMax = 1024;
const checkpointCountMax = 16;

export class StateLookup {
  private readonly lent = new Map<string, Stored>();

  constructor(
    private readonly chain: VerifiedChain,
    private readonly cache: StateCache,
    private readonly recipes: Recipes,
  ) {}

  async lend(place: Stored, signal?: AbortSignal): Promise<Lease> {
    const { chain, cache, lent } = this;
    const hold =
      cache.holdLoaded(keyOf(place)) ?? (await cache.hold(this.recipes.recipeFor(place), signal));
    const { forkName, slot } = hold.state;
    const root = toHex(hold.state.hashTreeRoot());
    lent.delete(root);
    lent.set(root, place);
    if (lent.size > lentRootCountMax) lent.delete(lent.keys().next().value as string);
    const block = this.isCanonical(place) ? chain.history.blockByRoot(place.root) : undefined;
    const finalized = block !== undefined && slot <= chain.finalizedSlot;
    const orphan = chain.orphans.find((each) => each.root === place.root);
    const optimistic = block ? chain.isOptimistic(block) : (orphan?.optimistic ?? false);
    return { ...hold, entry: { forkName, slot, root, finalized, optimistic } };
  }

  workFor(id: StateId): Work {
    try {
      return this.recipes.workFor(this.find(id));
    } catch {
      return { blocks: 0, epochs: 0 };
    }
  }

  /** @throws CressetError `state_not_found` or `not_retained`. */
  find(id: StateId): Stored {
    const { head, history, finalizedSlot, slotsPerEpoch } = this.chain;
    if ("root" in id) return this.findRoot(id.root);
    if ("blockRoot" in id) {
      const block = history.blockByRoot(id.blockRoot);
      if (block !== undefined) return this.recipes.placeAfter(block);
      throw new CressetError("state_not_found", `No state here is of the block ${id.blockRoot}.`);
    }
    if ("slot" in id) return this.findSlot(id.slot);
    if (id.name === "head") return { root: head.block.root, slot: head.hold.state.slot };
    if (id.name === "genesis") return this.findSlot(0);
    const justified = head.hold.state.currentJustifiedCheckpoint.epoch * slotsPerEpoch;
    return this.findSlot(Math.max(finalizedSlot, id.name === "justified" ? justified : 0));
  }

  /** @throws CressetError `epoch_out_of_range`. */
  findWithin({ first, last }: EpochRange): Stored {
    const { head, history, slotsPerEpoch } = this.chain;
    const { epoch, slot: headSlot } = head.hold.state;
    const slot =
      first > epoch ? first * slotsPerEpoch : Math.min(headSlot, (last + 1) * slotsPerEpoch - 1);
    const { firstSlot } = history.record;
    if (first <= epoch + reachEpochs && slot >= firstSlot) return this.recipes.placeOf(slot);
    const held = `${Math.floor(firstSlot / slotsPerEpoch)} to ${epoch + reachEpochs}`;
    const message = `This needs a state of epochs ${first} to ${last}, but ${held} are to be had.`;
    throw new CressetError("epoch_out_of_range", message);
  }

  /** Those that the head remembers, the newest first. */
  recentCheckpoints(): Checkpoint[] {
    const { head, history, slotsPerEpoch, network } = this.chain;
    const { state } = head.hold;
    const reach = network.chain?.preset.SLOTS_PER_HISTORICAL_ROOT ?? 0;
    const first = Math.max(state.slot - reach, history.record.firstSlot);
    return Array.from({ length: checkpointCountMax }, (_, n) => history.record.finalized.epoch - n)
      .filter((epoch) => epoch * slotsPerEpoch >= first && epoch * slotsPerEpoch < state.slot)
      .map((epoch) => ({
        epoch,
        blockRoot: toHex(state.getBlockRootAtSlot(epoch * slotsPerEpoch)),
        stateRoot: toHex(state.getStateRootAtSlot(epoch * slotsPerEpoch)),
      }));
  }

  private findSlot(slot: number): Stored {
    const { head, history, finalizedSlot } = this.chain;
    const headSlot = head.hold.state.slot;
    // A checkpoint that came at its block's slot is later than the head until the next block.
    const isAtCheckpoint = head.block.root === history.record.finalized.root;
    if (slot <= headSlot || (isAtCheckpoint && slot <= finalizedSlot)) {
      return this.recipes.placeOf(slot);
    }
    throw new CressetError("state_not_found", `The head is of slot ${headSlot}, before ${slot}.`);
  }

  private findRoot(root: string): Stored {
    const known = this.lent.get(root);
    if (known && this.cache.has(keyOf(known))) return known;
    if (known && this.isCanonical(known)) return this.recipes.placeOf(known.slot);
    const { state } = this.chain.head.hold;
    const slot =
      root === toHex(state.hashTreeRoot()) ? state.slot : slotOfRoot(state, "state", root);
    if (slot !== undefined) return this.findSlot(slot);
    throw new CressetError("state_not_found", `No recent state has the root ${root}.`);
  }

  private isCanonical({ slot, root }: Stored): boolean {
    const { history } = this.chain;
    return history.blocks[history.positionAt(slot)]?.root === root;
  }
}
