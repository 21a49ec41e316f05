// The canonical chain as files: every block, and a state every so often. Files go from the highest
// slot down and come from the lowest up, so whenever the process dies, the folder is one chain.

import { renameSync, rmSync } from "node:fs";
import { readdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Native } from "../../addon/addon.ts";
import { CressetError } from "../../error.ts";
import type { BeaconStateView } from "../../state/index.ts";
import { unreadable } from "../chain/faults.ts";
import {
  asWriteFailure,
  draftPrefix,
  type FolderRecord,
  flushIfThere,
  lockFolder,
  readRecord,
  writeDraft,
  writeRecord,
  writing,
} from "./disk.ts";

/** For a state, the root is that of its latest block. */
export interface Stored {
  slot: number;
  root: string;
}

type Kind = "block" | "state";

const namePattern = /^(block|state)-(\d{1,16})-(0x[0-9a-f]{64})\.ssz$/;

export class History {
  /** Both ascend. The genesis block is listed even where it has no file. */
  blocks: Stored[] = [];
  states: Stored[] = [];
  record: FolderRecord = { finalized: { epoch: 0, root: "" }, firstSlot: 0, config: null };
  private readonly byRoot = new Map<string, Stored>();
  private lastRecordWrite: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly folder: string,
    private readonly lock: Native.FileLock,
  ) {}

  /** @throws CressetError `folder_in_use`, `corrupt_history`, `newer_file` or `write_failed`. */
  static async open(folder: string): Promise<History> {
    const history = new History(folder, await lockFolder(folder));
    try {
      await history.list();
      return history;
    } catch (error) {
      history.close();
      throw error;
    }
  }

  get tip(): Stored | undefined {
    return this.blocks.at(-1);
  }

  blockByRoot(root: string): Stored | undefined {
    return this.byRoot.get(root);
  }

  /** In `blocks`, of the last one at or before `slot`; -1 if there is none. */
  positionAt(slot: number): number {
    let [low, high] = [0, this.blocks.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.blocks[middle] as Stored).slot <= slot) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  pathOf(kind: Kind, { slot, root }: Stored): string {
    return join(this.folder, `${kind}-${slot}-${root}.ssz`);
  }

  /** @throws CressetError `files_unreadable`, also where a reorg has just removed the block. */
  readBlock(block: Stored): Promise<Buffer> {
    return readFile(this.pathOf("block", block)).catch(() => {
      throw unreadable(`The block of slot ${block.slot}`);
    });
  }

  /** Writes a block under a hidden name. It can be fetched again, so it is not flushed. */
  draftBlock(root: string, bytes: Uint8Array): Promise<string> {
    return writeDraft(this.folder, root, [bytes]);
  }

  /** It does not wait, so that no request sees half of a reorg. */
  append(block: Stored, draft: string): void {
    changing(() => renameSync(draft, this.pathOf("block", block)));
    this.blocks.push(block);
    this.byRoot.set(block.root, block);
  }

  /** Removes every block after `last`, and every state that came of them. It does not wait. */
  cutAfter(last: Stored): void {
    // The states that a follower starts from or must keep are final, and may be past their block.
    const isKept = ({ slot, root }: Stored): boolean => slot <= last.slot || root === last.root;
    for (let state = this.states.at(-1); state && !isKept(state); state = this.states.at(-1)) {
      this.remove("state", state);
    }
    for (let block = this.tip; block && block.slot > last.slot; block = this.tip) {
      this.remove("block", block);
    }
  }

  /** Does nothing if a reorg removes the block `root` meanwhile. */
  async saveState(state: BeaconStateView, root: string, signal: AbortSignal): Promise<void> {
    const saved = { slot: state.slot, root };
    const options = { flush: true, signal };
    const draft = await writeDraft(this.folder, "state", state.streamSsz(), options);
    try {
      await this.flushBlocksUpTo(saved.slot);
      if (!this.byRoot.has(root)) return;
      changing(() => renameSync(draft, this.pathOf("state", saved)));
      this.states = [...this.states, saved].sort((a, b) => a.slot - b.slot);
    } finally {
      await rm(draft, { force: true });
    }
  }

  /** The genesis block need not be among an upstream's blocks. */
  listWithoutFile(block: Stored): void {
    this.blocks.unshift(block);
    this.byRoot.set(block.root, block);
  }

  /** Takes effect at once. Writes take turns, and each writes the record as it then is. */
  update(changes: Partial<FolderRecord>): Promise<void> {
    this.record = { ...this.record, ...changes };
    const written = this.lastRecordWrite.then(() => writeRecord(this.folder, this.record));
    this.lastRecordWrite = written.catch(() => {});
    return written;
  }

  /** Removes all before the saved state `first`, but for the finalized checkpoint's own files. */
  async pruneBefore(first: Stored): Promise<void> {
    await this.update({ firstSlot: first.slot });
    // A reorg has gone below it meanwhile.
    if (!this.states.includes(first)) return;
    const kept = [first.root, this.record.finalized.root];
    const isOld = ({ slot, root }: Stored): boolean => slot < first.slot && !kept.includes(root);
    const [states, blocks] = [this.states.filter(isOld), this.blocks.filter(isOld)];
    this.states = this.states.filter((state) => !isOld(state));
    this.blocks = this.blocks.filter((block) => !isOld(block));
    for (const { root } of blocks) this.byRoot.delete(root);
    for (const state of states) await this.removeFile("state", state);
    for (const block of blocks) await this.removeFile("block", block);
  }

  /** Of the last state or block. */
  remove(kind: Kind, stored: Stored): void {
    changing(() => rmSync(this.pathOf(kind, stored), { force: true }));
    if (kind === "state") this.states = this.states.filter((other) => other !== stored);
    else this.byRoot.delete((this.blocks.pop() as Stored).root);
  }

  async flush(): Promise<void> {
    await this.lastRecordWrite;
  }

  close(): void {
    this.lock.close();
  }

  /** A restart checks only the blocks after the last state, so the others must be on the disk. */
  private async flushBlocksUpTo(last: number): Promise<void> {
    const before = this.states.findLast(({ slot }) => slot < last)?.slot ?? -1;
    for (const block of this.blocks.slice(this.positionAt(before) + 1, this.positionAt(last) + 1)) {
      await flushIfThere(this.pathOf("block", block));
    }
  }

  private removeFile(kind: Kind, stored: Stored): Promise<void> {
    return writing(() => rm(this.pathOf(kind, stored), { force: true }));
  }

  private async list(): Promise<void> {
    const record = await readRecord(this.folder);
    for (const name of await readdir(this.folder)) {
      if (name.startsWith(draftPrefix)) await writing(() => rm(join(this.folder, name)));
      const [, kind, slot, root] = namePattern.exec(name) ?? [];
      if (root === undefined) continue;
      // The record is written first, so these are someone else's, and not ours to prune.
      if (record === undefined) {
        const found = `${this.folder} has ${name}, but no follower's record`;
        throw new CressetError("corrupt_history", `${found}. Follow into an empty folder.`);
      }
      (kind === "block" ? this.blocks : this.states).push({ slot: Number(slot), root });
    }
    for (const list of [this.blocks, this.states]) list.sort((a, b) => a.slot - b.slot);
    for (const block of this.blocks) this.byRoot.set(block.root, block);
    const [first] = this.states;
    if (first?.slot === 0 && !this.byRoot.has(first.root)) this.listWithoutFile(first);
    this.record = record ?? this.record;
    // A reorg below the pruned part removes the first state before the record can say so.
    const start = this.states.findLast(({ slot }) => slot <= this.record.firstSlot);
    if (start !== undefined) this.record.firstSlot = start.slot;
  }
}

function changing(change: () => void): void {
  try {
    change();
  } catch (error) {
    throw asWriteFailure(error);
  }
}
