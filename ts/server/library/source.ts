// The library of files as a source for the routes.

import { BeaconBlockView } from "../../state/index.ts";
import { type BlockId, toHex } from "../chain/ids.ts";
import type { Block, ChainSource, Head, Hold, Lease } from "../chain/source.ts";
import type { StateLibrary } from "./library.ts";

export function folderSource(library: StateLibrary): ChainSource {
  const head = (): Head | undefined => {
    const slot = library.slots.at(-1);
    if (slot === undefined) return undefined;
    return { slot, blockSlot: slot, blockRoot: undefined, optimistic: false };
  };
  const toLease = (hold: Hold & { entry?: { finalized: boolean } }): Lease => {
    const { forkName, slot } = hold.state;
    const [root, finalized] = [toHex(hold.state.hashTreeRoot()), hold.entry?.finalized ?? false];
    return { ...hold, entry: { forkName, slot, root, finalized, optimistic: false } };
  };
  const readBlock = async (id: BlockId, signal?: AbortSignal): Promise<Block> => {
    const block = await library.readBlock(`${Object.values(id)[0]}`, signal);
    const preset = library.chain?.presetName;
    const view = BeaconBlockView.createFromBytes(block.bytes, { preset });
    const [root, parentRoot] = [toHex(view.hashTreeRoot()), toHex(view.parentRoot)];
    view.close();
    return { ...block, root, parentRoot, canonical: true, optimistic: false };
  };
  return {
    network: library.network,
    get head() {
      return head();
    },
    lendState: async (id, signal) => toLease(await library.acquire(id, signal)),
    workForState: () => ({ blocks: 0, epochs: 0 }),
    lendWithin: async (epochs, signal) => toLease(await library.acquireWithin(epochs, signal)),
    workWithin: (epochs) => ({ blocks: 0, epochs: library.epochsToProcess(epochs) }),
    readBlock,
    findBlocks: async ({ slot }, signal) =>
      slot === undefined ? [] : [await readBlock({ slot }, signal)],
    heads: () => [head() ?? []].flat(),
    checkpoints: async () => [],
    subscribe: () => () => {},
    status: () => {
      const { known, skipped, ...cache } = library.stats();
      return { following: null, known, skipped, cache };
    },
    requireComplete: () => library.requireComplete(),
    reload: () => library.rescan(),
    close: () => library.close(),
  };
}
