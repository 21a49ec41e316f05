// Finds a folder's states by the Beacon API's ids: in a file if one has it, and else by replay.

import { CressetError } from "../../error.ts";
import type { BeaconStateView } from "../../state/index.ts";
import { type StateId, toHex } from "../chain/ids.ts";
import { slotOfRoot } from "../chain/root-history.ts";
import type { Hold, Work } from "../chain/source.ts";
import type { BlockLookup } from "./block-lookup.ts";
import type { BlockReader } from "./block-reader.ts";
import type { CatalogState } from "./catalog.ts";
import { type FinalizedChoice, notDeclaredFinal } from "./finalized-choice.ts";
import { noWork, type Place, type Replays } from "./replays.ts";
import { isUnhashed, RootSearch } from "./root-search.ts";
import type { StateFiles } from "./state-files.ts";

interface Parts {
  files: StateFiles;
  reader: BlockReader;
  blocks: BlockLookup;
  replays: Replays;
  /** Undefined unless the operator has declared the files final. */
  choice: FinalizedChoice | undefined;
}

export class StateLookup {
  private readonly rootSearch: RootSearch;

  constructor(private readonly parts: Parts) {
    this.rootSearch = new RootSearch(parts.files.catalog, (state, root) => this.hash(state, root));
  }

  /** @throws CressetError `state_not_found`, or one that means 501 or 503. */
  async hold(id: StateId, signal?: AbortSignal): Promise<Hold> {
    const { files } = this.parts;
    await files.chooseNetwork();
    const hold =
      (await files.hold(() => this.findFile(id, signal), signal)) ??
      (await this.replay(id, signal)) ??
      ("root" in id && (await files.hold(() => this.rootSearch.find(id.root, signal), signal)));
    if (hold) return hold;
    files.requireComplete();
    throw new CressetError("state_not_found", this.explainAbsence(id));
  }

  workFor(id: StateId): Work {
    const slot = this.slotToReplay(id);
    return slot === undefined ? noWork : this.parts.replays.workFor(slot);
  }

  /** As far as is known without reading a file. */
  private slotToReplay(id: StateId): number | undefined {
    const { files, reader, blocks, replays, choice } = this.parts;
    if ("slot" in id) return id.slot;
    if ("blockRoot" in id) {
      return reader.likelySlotOf(id.blockRoot) ?? blocks.knownSlotOf(id.blockRoot);
    }
    if ("root" in id) {
      if (this.hashedAs(id.root) !== undefined) return undefined;
      return replays.placeOf(id.root)?.slot ?? this.rememberedSlotOf(id.root);
    }
    if (id.name !== "justified" || choice !== undefined) return undefined;
    return files.ifLoaded(files.head, justifiedPlace)?.slot;
  }

  private async findFile(id: StateId, signal?: AbortSignal): Promise<CatalogState | undefined> {
    const { files, choice } = this.parts;
    const { states } = files.catalog;
    if ("blockRoot" in id) return this.findAfterBlock(id.blockRoot, signal);
    if ("root" in id) return this.findRoot(id.root, signal);
    if ("slot" in id) return states.find((state) => state.slot === id.slot);
    if (id.name === "genesis") return states.find((state) => state.slot === 0);
    if (id.name === "finalized") return choice?.state();
    if (id.name === "head" || choice !== undefined) return files.head;
    const place = await files.inspect(() => files.head, justifiedPlace, signal);
    // Until a first epoch is justified, the checkpoint's root is zero and stands for genesis.
    if (place?.slot === 0) return this.findFile({ name: "genesis" });
    return place && this.findPlace(place, signal);
  }

  private async findAfterBlock(root: string, signal?: AbortSignal) {
    const place = await this.placeAfter(root, signal);
    return place && this.findPlace(place, signal);
  }

  private async placeAfter(blockRoot: string, signal?: AbortSignal): Promise<Place | undefined> {
    const { files, reader, blocks } = this.parts;
    const likely = await reader.linkAt(reader.likelySlotOf(blockRoot), blockRoot);
    const slot = (likely ?? (await blocks.byRoot(blockRoot, signal)))?.slot;
    if (slot !== undefined) return { slot, blockRoot };
    // With no file of the block, it may be the latest of the last state before its child.
    const [childSlot = -1] = files.catalog.blocks.slotsOfChildren(blockRoot);
    const before = files.catalog.states.find((state) => state.slot < childSlot);
    const known = blocks.knownSlotOf(blockRoot) ?? before?.header?.slot;
    return known === undefined ? undefined : { slot: known, blockRoot };
  }

  private async findPlace(place: Place, signal?: AbortSignal): Promise<CatalogState | undefined> {
    const { files } = this.parts;
    for (const state of files.catalog.states.filter(({ slot }) => slot === place.slot)) {
      if (state.hashed === undefined) await files.examine(state, signal);
      if (state.hashed?.blockRoot === place.blockRoot) return state;
    }
    return undefined;
  }

  /** Only hashing tells a root, but the head knows the slots of the roots before it. */
  private async findRoot(root: string, signal?: AbortSignal): Promise<CatalogState | undefined> {
    const { files } = this.parts;
    const known = this.hashedAs(root);
    if (known !== undefined || !files.catalog.states.some(isUnhashed)) return known;
    const slot = this.rememberedSlotOf(root);
    const likely = files.catalog.states.find((state) => state.slot === slot && isUnhashed(state));
    if (likely !== undefined) await files.examine(likely, signal);
    return this.hashedAs(root);
  }

  private hashedAs(root: string): CatalogState | undefined {
    const { loaded, catalog } = this.parts.files;
    const hasRoot = (state: CatalogState): boolean => state.hashed?.root === root;
    return loaded.find(hasRoot) ?? catalog.states.find(hasRoot);
  }

  private rememberedSlotOf(root: string): number | undefined {
    const { files } = this.parts;
    return files.ifLoaded(files.head, (head) => slotOfRoot(head, "state", root));
  }

  private async replay(id: StateId, signal?: AbortSignal): Promise<Hold | undefined> {
    const { files, replays, choice } = this.parts;
    if ("slot" in id) return replays.holdAt(id.slot, signal);
    if ("root" in id) return this.replayRoot(id.root, signal);
    let place: Place | undefined;
    if ("blockRoot" in id) place = await this.placeAfter(id.blockRoot, signal);
    else if (id.name === "justified" && choice === undefined) {
      place = await files.inspect(() => files.head, justifiedPlace, signal);
    }
    return place && replays.hold(place, signal);
  }

  private async replayRoot(root: string, signal?: AbortSignal): Promise<Hold | undefined> {
    const { replays } = this.parts;
    const place = replays.placeOf(root);
    if (place !== undefined) return replays.hold(place, signal);
    const slot = this.rememberedSlotOf(root);
    const hold = slot === undefined ? undefined : await replays.holdAt(slot, signal);
    if (hold === undefined || toHex(hold.state.hashTreeRoot()) === root) return hold;
    hold.release();
    return undefined;
  }

  /** A state that is not the one wanted is closed again, so that a search displaces few others. */
  private async hash(state: CatalogState, wanted: string): Promise<void> {
    const { files } = this.parts;
    await files.examine(state);
    if (state.hashed?.root === wanted || state === files.head) return;
    files.cache.dropIdle(({ key }) => key === state.key);
  }

  private explainAbsence(id: StateId): string {
    const { states } = this.parts.files.catalog;
    if (states.length === 0) return "No state is here yet.";
    const held = `The states here are of slots ${states.at(-1)?.slot} to ${states[0]?.slot}.`;
    const unreached = "and the blocks here do not lead to it";
    if ("blockRoot" in id) return `No state here is of the block ${id.blockRoot}, ${unreached}.`;
    if ("root" in id) return `No state here has the root ${id.root}.`;
    if ("slot" in id) return `No state here is of slot ${id.slot}, ${unreached}. ${held}`;
    if (id.name === "finalized") return `No state here is known to be final. ${notDeclaredFinal}`;
    return `The ${id.name} state is not here. ${held}`;
  }
}

/** At its epoch's start, and after its block. */
function justifiedPlace({ currentJustifiedCheckpoint, preset }: BeaconStateView): Place {
  const { epoch, root } = currentJustifiedCheckpoint;
  return { slot: epoch * preset.SLOTS_PER_EPOCH, blockRoot: toHex(root) };
}
