// Which states and blocks the files hold, kept in step with the disk. It holds no state's bytes.

import { CressetError } from "../../error.ts";
import { BeaconStateView, type StateOptions } from "../../state/index.ts";
import type { Log } from "../log.ts";
import { toHex } from "./ids.ts";
import { type ListedFile, listPath, statFile } from "./listing.ts";
import { type Contents, peek, type StateClaim } from "./peek.ts";

export type CatalogFile = ListedFile & Omit<Contents, "states"> & { states: CatalogState[] };

export interface CatalogState extends StateClaim {
  file: CatalogFile;
  /** Set once the state has proved larger than the whole budget, so that it is not read again. */
  oversize?: true;
  /** Known once the state has been loaded. */
  hashed?: { root: string; block: { slot: number; root: string; parentRoot: string } };
}

interface Skip {
  /** Of the file when it was last seen. */
  stamp: string;
  /** It failed to load while it changed, and waits until two scans see it alike. */
  growing: boolean;
  /** When to read it again though it has not changed. */
  retryAtMs: number;
}

/** A failing disk or a lack of descriptors may pass, and leaves no mark on the file. */
const readRetryMs = 60_000;
/** A scan opens new states of up to this size to check them. Others wait for their first use. */
const checkedSizeMax = 32 * 2 ** 20;
const checkedSizePerScan = 256 * 2 ** 20;
/** These say nothing about the file, which deserves another try. */
const passingFaults = new Set(["out_of_memory", "EMFILE", "ENFILE", "ENOMEM"]);
const signsOfReplacement = new Set<unknown>(["file_changed", "slot_not_found"]);

export function isPassingFault(error: unknown): boolean {
  return passingFaults.has((error as { code?: string }).code ?? "");
}

export class Catalog {
  /** The last refusal that was the configuration's fault, and not the file's. */
  configFault: unknown;
  private readonly files = new Map<string, CatalogFile>();
  private readonly skipped = new Map<string, Skip>();
  private readonly unreadablePaths = new Set<string>();
  private sorted: CatalogState[] | undefined;
  private genesisValidatorsRoot: string | undefined;
  private checkedSize = 0;

  constructor(
    private readonly paths: string[],
    private readonly stateOptions: StateOptions,
    private readonly log: Log,
  ) {}

  /** The highest slot first, and within a slot the newest file first. */
  get states(): readonly CatalogState[] {
    this.sorted ??= [...this.files.values()]
      .flatMap((file) => file.states)
      .sort((a, b) => b.slot - a.slot || b.file.modifiedMs - a.file.modifiedMs);
    return this.sorted;
  }

  get skippedCount(): number {
    return this.skipped.size;
  }

  has(state: CatalogState): boolean {
    return this.files.get(state.file.path) === state.file && state.file.states.includes(state);
  }

  /** The files that may have the block of `slot`, the newest first. */
  blockFiles(slot: number): CatalogFile[] {
    return [...this.files.values()]
      .filter(({ blocks }) => blocks !== undefined && blocks[0] <= slot && slot <= blocks[1])
      .sort((a, b) => b.modifiedMs - a.modifiedMs);
  }

  /** One scan at a time. It reads only the files that are new or have changed. */
  async scan(signal: AbortSignal): Promise<void> {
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
    for (const [path, { stamp }] of this.skipped) {
      if (listed.get(path)?.stamp !== stamp) this.skipped.delete(path);
    }
    for (const file of this.files.values()) {
      if (listed.get(file.path)?.stamp === file.stamp) continue;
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
   */
  async blame(state: CatalogState, error: unknown): Promise<void> {
    const { file } = state;
    const now = await statFile(file.path);
    if (!this.has(state) || now === undefined) return;
    if (now.stamp !== file.stamp) {
      if (signsOfReplacement.has(why(error).code)) return;
      return this.skipFile(file, error, true);
    }
    file.states = file.states.filter((other) => other !== state);
    this.sorted = undefined;
    if (file.states.length === 0) this.skipFile(file, error);
    else this.log("warn", "state_skipped", { path: file.path, slot: state.slot, ...why(error) });
  }

  private needsReading({ path, stamp }: ListedFile): boolean {
    const skip = this.skipped.get(path);
    if (skip === undefined) return stamp !== this.files.get(path)?.stamp;
    if (!skip.growing) return stamp !== skip.stamp || performance.now() >= skip.retryAtMs;
    const settled = stamp === skip.stamp;
    skip.stamp = stamp;
    return settled;
  }

  private skipFile(file: ListedFile, error: unknown, growing = false): void {
    if (this.files.get(file.path) === file) this.remove(file);
    const unread = why(error).code === "read_failed" || why(error).code === "EIO";
    const retryAtMs = unread ? performance.now() + readRetryMs : Infinity;
    this.skipped.set(file.path, { stamp: file.stamp, growing, retryAtMs });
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
    this.sorted = undefined;
    const slot = file.states.at(-1)?.slot ?? file.blocks?.[0];
    this.log("debug", "file_added", { path: file.path, format: file.format, slot });
  }

  private remove(file: ListedFile): void {
    this.files.delete(file.path);
    this.sorted = undefined;
  }

  private async list(path: string): Promise<ListedFile[]> {
    try {
      const files = await listPath(path);
      this.unreadablePaths.delete(path);
      return files;
    } catch (error) {
      if (!this.unreadablePaths.has(path)) this.log("warn", "path_unreadable", why(error));
      this.unreadablePaths.add(path);
      return [];
    }
  }

  private async read(listed: ListedFile): Promise<CatalogFile[]> {
    try {
      const contents = await this.check(listed, await peek(listed.path, listed.size));
      const file: CatalogFile = { ...listed, ...contents, states: [] };
      file.states = contents.states.map((claim) => ({ ...claim, file }));
      return [file];
    } catch (error) {
      if (!isPassingFault(error)) this.skipFile(listed, error);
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
        return { format: "state", states: [{ slot, genesisValidatorsRoot, size }] };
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

/** An error as the fields of a log line. */
export function why(error: unknown): { code: unknown; reason: string } {
  const { code, message } = error as NodeJS.ErrnoException;
  return { code, reason: message };
}
