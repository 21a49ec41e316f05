// Finds a follower's blocks: the canonical ones on disk, and those that recent reorgs removed.

import { CressetError } from "../../error.ts";
import { BeaconBlockView } from "../../state/index.ts";
import { unreadable } from "../chain/faults.ts";
import { type BlockId, toHex } from "../chain/ids.ts";
import type { Block, BlockQuery, Head } from "../chain/source.ts";
import type { VerifiedChain } from "./chain.ts";
import type { Stored } from "./history.ts";

export class BlockLookup {
  constructor(private readonly chain: VerifiedChain) {}

  async byId(id: BlockId): Promise<Block> {
    const stored = this.find(id);
    if (stored !== undefined) return this.read(stored);
    const orphan = "root" in id && this.chain.orphans.find(({ root }) => root === id.root);
    if (orphan) return orphan;
    throw new CressetError("block_not_found", `The chain has no block ${Object.values(id)[0]}.`);
  }

  async byQuery({ slot, parentRoot }: BlockQuery): Promise<Block[]> {
    const { history, head, orphans } = this.chain;
    const parent = parentRoot === undefined ? undefined : history.blockByRoot(parentRoot);
    const child = parent && history.blocks[history.positionAt(parent.slot) + 1];
    if (slot === undefined && parentRoot === undefined) return [await this.read(head.block)];
    const stored = slot === undefined ? child : this.find({ slot });
    return [...(stored ? [await this.read(stored)] : []), ...orphans].filter(
      (block) =>
        block.slot === (slot ?? block.slot) &&
        block.parentRoot === (parentRoot ?? block.parentRoot),
    );
  }

  /** The ends of the branches that reorgs left, and that finality has not ruled out. */
  otherHeads(): Head[] {
    const { orphans, finalizedSlot } = this.chain;
    return orphans
      .filter(({ slot }) => slot > finalizedSlot)
      .filter(({ root }) => !orphans.some(({ parentRoot }) => parentRoot === root))
      .map(({ slot, root, optimistic }) => ({
        slot,
        blockSlot: slot,
        blockRoot: root,
        optimistic,
      }));
  }

  async read(stored: Stored): Promise<Block> {
    const { chain } = this;
    const [finalized, optimistic] = [
      stored.slot <= chain.finalizedSlot,
      chain.isOptimistic(stored),
    ];
    const bytes = await chain.history.readBlock(stored).catch((error) => {
      if (stored.slot > 0) throw error;
      throw new CressetError("not_retained", "The upstream did not give the genesis block.");
    });
    return { ...stored, ...this.describe(bytes, stored), finalized, optimistic, canonical: true };
  }

  private describe(bytes: Uint8Array, { slot }: Stored) {
    const { network } = this.chain;
    let view: BeaconBlockView | undefined;
    try {
      view = BeaconBlockView.createFromBytes(bytes, { preset: network.chain?.presetName });
      const found = { bytes, slot, parentRoot: toHex(view.parentRoot), forkName: view.forkName };
      return { ...found, forkName: network.forkOf(found) };
    } catch {
      throw unreadable(`The block of slot ${slot}`);
    } finally {
      view?.close();
    }
  }

  /** @throws CressetError `not_retained`, since a client takes a 404 for an empty slot. */
  private find(id: BlockId): Stored | undefined {
    const { history, head } = this.chain;
    if ("root" in id) return history.blockByRoot(id.root);
    if ("name" in id && id.name === "head") return head.block;
    if ("name" in id && id.name === "finalized") {
      return history.blockByRoot(history.record.finalized.root);
    }
    const slot = "slot" in id ? id.slot : 0;
    const block = history.blocks[history.positionAt(slot)];
    if (block?.slot === slot) return block;
    const first = history.blocks[history.positionAt(history.record.firstSlot)];
    if (slot >= (first?.slot ?? 0)) return undefined;
    const message = `The blocks here start at slot ${first?.slot}, after slot ${slot}.`;
    throw new CressetError("not_retained", message);
  }
}
