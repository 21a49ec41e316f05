// Which states and blocks the files hold, kept in step with the disk. It holds no state's bytes.

import { dirname } from "node:path";
import { CressetError } from "../../error.ts";
import { BeaconStateView, type StateOptions } from "../../state/index.ts";
import { isDenial, isPassingFault, why } from "../chain/faults.ts";
import { toHex } from "../chain/ids.ts";
import type { Log } from "../log.ts";
import { type BlockFile, BlockIndex } from "./block-index.ts";
import { type ListedFile, listPath } from "./listing.ts";
import { type Contents, peek, type StateClaim } from "./peek.ts";

export type CatalogFile = ListedFile & BlockFile & { states: CatalogState[] };

export interface CatalogState extends StateClaim {
  file: CatalogFile;
  /** In the cache. A file that is read again gives its states new ones. */
  key: string;
  /** Set once the state has proved larger than the whole budget, so that it is not read again. */
  oversize?: true;
  /** Known once the state has been loaded. */
  hashed?: { root: string; blockRoot: string };
}

interface Skip {
  /** Of the file when it was last seen. */
  stamp: string;
  /** It failed to load while it changed, and waits until two scans see it alike. */
  growing: boolean;
}

/** The files in the orders that requests ask for. It is built again after any change. */
interface Index {
  states: CatalogState[];
  slots: number[];
  blocks: BlockIndex;
}

/** A scan opens new states of up to this size to check them. Others wait for their first use. */
const checkedSizeMax = 32 * 2 ** 20;
const checkedSizePerScan = 256 * 2 ** 20;
const signsOfReplacement = new Set<unknown>(["file_changed", "slot_not_found"]);

export class Catalog {
  /** The last refusal that was the configuration's fault, and not the file's. */
  configFault: unknown;
  private readonly files = new Map<string, CatalogFile>();
  private readonly skipped = new Map<string, Skip>();
  /** What the last scan could not read, and what the running one could not so far. */
  private unread = new Map<string, unknown>();
  private unreadNow = new Map<string, unknown>();
  private incomplete = false;
  private cachedIndex: Index | undefined;
  private genesisValidatorsRoot: string | undefined;
  private checkedSize = 0;
  private keyCount = 0;

  constructor(
    private readonly paths: string[],
    private readonly stateOptions: StateOptions,
    private readonly log: Log,
  ) {}

  /** The highest slot first, and within a slot the newest file first. */
  get states(): readonly CatalogState[] {
    return this.index.states;
  }

  /** The slots that have a state, ascending. */
  get slots(): readonly number[] {
    return this.index.slots;
  }

  get blocks(): BlockIndex {
    return this.index.blocks;
  }

  /** Whether a fault that may pass kept the last scan from something, which may hold anything. */
  get isIncomplete(): boolean {
    return this.incomplete;
  }

  get skippedCount(): number {
    return this.skipped.size + [...this.unread.keys()].filter((it) => this.isLeftOut(it)).length;
  }

  has(state: CatalogState): boolean {
    return this.files.get(state.file.path) === state.file && state.file.states.includes(state);
  }

  /**
   * One scan at a time. It reads only the files that are new or have changed. What it cannot read
   * for a fault that may pass stays as it was known, and the next scan tries again.
   */
  async scan(signal: AbortSignal): Promise<void> {
    this.unreadNow = new Map();
    const listed = new Map<string, ListedFile>();
    for (const path of this.paths) {
      for (const file of await this.list(path)) listed.set(file.path, file);
    }
    this.checkedSize = 0;
    const read: CatalogFile[] = [];
    for (const file of listed.values()) {
      if (signal.aborted) return;
      if (this.needsReading(file)) read.push(...(await this.read(file)));
    }
    // In one step, so that no request sees a renamed or replaced file as missing.
    this.unread = this.unreadNow;
    this.incomplete = [...this.unread].some(([path, error]) => this.mayHide(path, error));
    for (const [path, { stamp }] of this.skipped) {
      if (listed.get(path)?.stamp !== stamp) this.skipped.delete(path);
    }
    for (const file of this.files.values()) {
      if (listed.get(file.path)?.stamp === file.stamp) continue;
      if (this.wasUnreachable(file.path) || this.wasUnreachable(dirname(file.path))) continue;
      this.remove(file);
      if (!listed.has(file.path)) this.log("info", "file_removed", { path: file.path });
    }
    for (const file of read) this.add(file);
  }

  /** From now on, the files of every other network are skipped. */
  keepNetwork(genesisValidatorsRoot: string): void {
    if (this.genesisValidatorsRoot !== undefined) return;
    this.genesisValidatorsRoot = genesisValidatorsRoot;
    for (const file of this.files.values()) this.skipIfForeign(file);
  }

  /**
   * Leaves out a state that failed to load, until its file changes. The rest of an era file stays.
   * A file that was removed or replaced is not to blame, and is left to the next scan.
   * `now` is the file as it is after the failure.
   */
  blame(state: CatalogState, error: unknown, now: ListedFile | undefined): void {
    const { file } = state;
    if (!this.has(state) || now === undefined) return;
    if (now.stamp !== file.stamp) {
      if (!signsOfReplacement.has(why(error).code)) this.skipFile(file, error, true);
      return;
    }
    file.states = file.states.filter((other) => other !== state);
    this.cachedIndex = undefined;
    if (file.states.length === 0) this.skipFile(file, error);
    else this.log("warn", "state_skipped", { path: file.path, slot: state.slot, ...why(error) });
  }

  private get index(): Index {
    this.cachedIndex ??= indexOf([...this.files.values()]);
    return this.cachedIndex;
  }

  private wasUnreachable(path: string): boolean {
    return this.unread.has(path) && why(this.unread.get(path)).code !== "file_not_found";
  }

  private isLeftOut(path: string): boolean {
    return !this.files.has(path) && !this.paths.includes(path);
  }

  /** A stray file that this user was never allowed to read must not turn every 404 into 503. */
  private mayHide(path: string, error: unknown): boolean {
    return this.wasUnreachable(path) && !(isDenial(error) && this.isLeftOut(path));
  }

  /** Logs once for as long as the fault lasts. */
  private noteUnread(path: string, error: unknown): void {
    const event = this.isLeftOut(path) ? "file_skipped" : "path_unreadable";
    if (!this.unread.has(path)) this.log("warn", event, { path, ...why(error) });
    this.unreadNow.set(path, error);
  }

  private needsReading({ path, stamp }: ListedFile): boolean {
    const skip = this.skipped.get(path);
    if (skip === undefined) return stamp !== this.files.get(path)?.stamp;
    if (!skip.growing) return stamp !== skip.stamp;
    const settled = stamp === skip.stamp;
    skip.stamp = stamp;
    return settled;
  }

  private skipFile(file: ListedFile, error: unknown, growing = false): void {
    if (this.files.get(file.path) === file) this.remove(file);
    this.skipped.set(file.path, { stamp: file.stamp, growing });
    if (why(error).code === "invalid_config") this.configFault = error;
    this.log("warn", "file_skipped", { path: file.path, ...why(error) });
  }

  private skipIfForeign(file: CatalogFile): boolean {
    const [expected, got] = [this.genesisValidatorsRoot, file.states[0]?.genesisValidatorsRoot];
    if (expected === undefined || got === undefined || got === expected) return false;
    const message = `expected the genesis validators root ${expected}, got ${got}.`;
    this.skipFile(file, new CressetError("network_mismatch", message));
    return true;
  }

  private add(file: CatalogFile): void {
    if (this.skipIfForeign(file)) return;
    this.files.set(file.path, file);
    this.skipped.delete(file.path);
    this.cachedIndex = undefined;
    const slot = file.states.at(-1)?.slot ?? file.runs[0]?.[0];
    this.log("debug", "file_added", { path: file.path, format: file.format, slot });
  }

  private remove(file: ListedFile): void {
    this.files.delete(file.path);
    this.cachedIndex = undefined;
  }

  private async list(path: string): Promise<ListedFile[]> {
    try {
      const { files, faults } = await listPath(path);
      for (const [name, error] of faults) this.noteUnread(name, error);
      return files;
    } catch (error) {
      this.noteUnread(path, error);
      return [];
    }
  }

  private async read(listed: ListedFile): Promise<CatalogFile[]> {
    try {
      const contents = await this.check(listed, await peek(listed.path, listed.size));
      const file: CatalogFile = { ...listed, ...contents, states: [] };
      file.states = contents.states.map((claim) => ({
        ...claim,
        file,
        key: `file ${this.keyCount++}`,
      }));
      return [file];
    } catch (error) {
      if (isPassingFault(error)) this.noteUnread(listed.path, error);
      else this.skipFile(listed, error);
      return [];
    }
  }

  /** Opens a small state, and any file that `peek` could not name: the core says what it is. */
  private async check(file: ListedFile, peeked: Contents | undefined): Promise<Contents> {
    const affordable = file.size <= checkedSizeMax && this.checkedSize < checkedSizePerScan;
    if (peeked !== undefined && (peeked.format !== "state" || !affordable)) return peeked;
    try {
      const options = { ...this.stateOptions, maxSize: checkedSizeMax };
      const state = await BeaconStateView.open(file.path, options);
      try {
        const [slot, size] = [state.slot, state.serializedSize()];
        this.checkedSize += size;
        const genesisValidatorsRoot = toHex(state.genesisValidatorsRoot);
        const latest = state.latestBlockHeader;
        const header = { slot: latest.slot, parentRoot: toHex(latest.parentRoot) };
        return {
          format: "state",
          states: [{ slot, genesisValidatorsRoot, size, header }],
          runs: [],
        };
      } finally {
        state.close();
      }
    } catch (error) {
      if (!(error instanceof CressetError) || error.code !== "too_large") throw error;
      this.checkedSize += checkedSizeMax;
      if (peeked !== undefined) return peeked;
      const expected = "a state as SSZ, snappy or gzip, a block as SSZ, or an unpacked era file";
      throw new CressetError("not_a_state", `expected ${expected}, got none of these.`);
    }
  }
}

function indexOf(files: CatalogFile[]): Index {
  const states = files
    .flatMap((file) => file.states)
    .sort((a, b) => b.slot - a.slot || b.file.modifiedMs - a.file.modifiedMs);
  const slots = [...new Set(states.map((state) => state.slot))].reverse();
  return { states, slots, blocks: new BlockIndex(files) };
}
