// Reads blocks out of the files, hashes them, and remembers where the latest were.

import { readFile } from "node:fs/promises";
import { CressetError } from "../../error.ts";
import { BeaconBlockView, EraFile, type ForkName } from "../../state/index.ts";
import { isPassingFault, unreadable, why } from "../chain/faults.ts";
import { toHex } from "../chain/ids.ts";
import type { Network } from "../chain/network.ts";
import type { Log } from "../log.ts";
import type { BlockFile } from "./block-index.ts";
import type { Catalog } from "./catalog.ts";
import { requireServable } from "./peek.ts";
import { Recent } from "./recent.ts";

/** A block's place in the chain, and in the files. */
export interface Link {
  slot: number;
  root: string;
  parentRoot: string;
  file: BlockFile;
}

export interface FoundBlock extends Link {
  bytes: Uint8Array;
  forkName: ForkName;
}

/** Two eras' worth. */
const rememberedCount = 16_384;
/** How many slots with blocks of other branches may lie between a block and its child. */
const orphanRun = 32;

export class BlockReader {
  private readonly slots = new Recent<string, number>(rememberedCount);
  private readonly childSlots = new Recent<string, number>(rememberedCount);

  constructor(
    private readonly catalog: Catalog,
    private readonly network: Network,
    private readonly log: Log,
  ) {}

  /**
   * The blocks of `slot` that are whole, and that no loaded state contradicts; the newest first.
   *
   * @throws CressetError `files_unreadable` at the end, if a file cannot be read just now.
   */
  async *all(slot: number): AsyncGenerator<FoundBlock> {
    const files = this.catalog.blocks.filesAt(slot);
    if (files.length === 0) return;
    const header = this.catalog.states.find((it) => it.hashed && it.header?.slot === slot)?.header;
    let mayPass = false;
    for (const file of files) {
      try {
        const block = await this.describe(await readBytes(file, slot), file);
        const agrees = header === undefined || header.parentRoot === block.parentRoot;
        if (block.slot === slot && agrees) yield this.remember(block);
        else throw new CressetError("block_mismatch", mismatch);
      } catch (error) {
        mayPass ||= isPassingFault(error);
        this.log("warn", "block_skipped", { path: file.path, slot, ...why(error) });
      }
    }
    if (mayPass) throw unreadable(`The block of slot ${slot}`);
  }

  /** The first of `all`, or the first with `root`. */
  async at(slot: number | undefined, root?: string): Promise<FoundBlock | undefined> {
    if (slot === undefined) return undefined;
    for await (const block of this.all(slot)) {
      if (root === undefined || block.root === root) return block;
    }
    return undefined;
  }

  /** As `at`, but a file of one block is read only the first time. */
  async linkAt(slot: number | undefined, root?: string): Promise<Link | undefined> {
    if (slot === undefined) return undefined;
    const [file, ...others] = this.catalog.blocks.filesAt(slot);
    if (file?.root !== undefined && file.parentRoot !== undefined && others.length === 0) {
      const link = { slot, root: file.root, parentRoot: file.parentRoot, file };
      return root === undefined || root === link.root ? link : undefined;
    }
    const block = await this.at(slot, root);
    return block && { slot, root: block.root, parentRoot: block.parentRoot, file: block.file };
  }

  /** With no state's help: by a file's name, an earlier read, a child, or as the last of all. */
  async byRoot(root: string): Promise<FoundBlock | undefined> {
    const { blocks } = this.catalog;
    const known = await this.at(this.slots.get(root) ?? blocks.slotByName(root), root);
    if (known !== undefined) return known;
    const childSlot = this.childSlotOf(root);
    let slot = childSlot === undefined ? blocks.lastSlot : blocks.before(childSlot);
    for (let left = childSlot === undefined ? 1 : orphanRun; left > 0; left--) {
      if (slot === undefined) break;
      if ((await this.linkAt(slot, root)) !== undefined) return this.at(slot, root);
      slot = blocks.before(slot);
    }
    return undefined;
  }

  /** Where `byRoot` would look first, unless that is the last of all. */
  likelySlotOf(root: string): number | undefined {
    const { blocks } = this.catalog;
    const childSlot = this.childSlotOf(root);
    const beforeChild = childSlot === undefined ? undefined : blocks.before(childSlot);
    return this.slots.get(root) ?? blocks.slotByName(root) ?? beforeChild;
  }

  private childSlotOf(root: string): number | undefined {
    const { blocks, states } = this.catalog;
    const known = blocks.slotsOfChildren(root)[0] ?? this.childSlots.get(root);
    return known ?? states.find(({ header }) => header?.parentRoot === root)?.header?.slot;
  }

  private remember(block: FoundBlock): FoundBlock {
    if (block.file.parentRoot === block.parentRoot) block.file.root = block.root;
    this.slots.set(block.root, block.slot);
    this.childSlots.set(block.parentRoot, block.slot);
    return block;
  }

  private async describe(bytes: Uint8Array, file: BlockFile): Promise<FoundBlock> {
    const view = BeaconBlockView.createFromBytes(bytes, { preset: this.network.chain?.presetName });
    try {
      requireServable(view);
      if (view.serializedSize() !== bytes.length) {
        throw new CressetError("unsupported_encoding", "expected a block as raw SSZ.");
      }
      const [root, parentRoot] = [toHex(await view.hashTreeRootAsync()), toHex(view.parentRoot)];
      const forkName = this.network.forkOf(view);
      return { bytes, slot: view.slot, root, parentRoot, forkName, file };
    } finally {
      view.close();
    }
  }
}

const mismatch = "expected the block that the states name, got another.";

/** An era file is opened for each read: a folder may have more than a process can hold open. */
export async function readBytes(file: BlockFile, slot: number): Promise<Uint8Array> {
  if (file.format === "block") return readFile(file.path);
  const era = await EraFile.open(file.path);
  const bytes = await era.readBlock(slot).finally(() => era.close());
  if (bytes !== null) return bytes;
  throw new CressetError("file_changed", `the file no longer has a block of slot ${slot}.`);
}
