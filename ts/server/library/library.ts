// The states and blocks that a server answers from, found by the Beacon API's ids.

import { CressetError } from "../../error.ts";
import { BeaconStateView, type ForkName } from "../../state/index.ts";
import { findBlock, slotOfBlockRoot } from "./blocks.ts";
import { Catalog, type CatalogState, isPassingFault, why } from "./catalog.ts";
import { Forecasts, reachEpochs } from "./forecasts.ts";
import { type BlockId, parseBlockId, parseStateId, type StateId, toHex } from "./ids.ts";
import { statFile } from "./listing.ts";
import { type Chain, Network } from "./network.ts";
import { type LibraryOptions, type Settings, settle } from "./options.ts";
import { type Hold, Shelf, type Source } from "./shelf.ts";

export type { Chain, LibraryOptions };

export interface StateEntry {
  slot: number;
  /** As `0x` and hex. */
  root: string;
  forkName: ForkName;
  /** Of the state's SSZ, in bytes. */
  size: number;
  finalized: boolean;
}

/** A state that is hashed already, and stays open until `release`, which may be called twice. */
export interface Lease {
  state: BeaconStateView;
  entry: StateEntry;
  release(): void;
}

/** The epochs of the states that can answer a question, both included. */
export interface EpochRange {
  first: number;
  last: number;
}

export interface Block {
  /** A `SignedBeaconBlock` as SSZ. */
  bytes: Uint8Array;
  forkName: ForkName;
  slot: number;
  finalized: boolean;
}

export interface LibraryStats {
  /** States in the files, and those of them in memory. */
  known: number;
  loaded: number;
  /** What the loaded states count against `budget`. */
  bytes: number;
  budget: number;
  loads: number;
  evictions: number;
  /** Files that are left out at present. */
  skipped: number;
}

/** How long a state whose file is gone stays in memory unused, for the cursors that are on it. */
const orphanIdleMs = 10 * 60_000;
/** How long one request may hash states in search of a root. The next goes on from there. */
const rootSearchMs = 20_000;
/** How often one request looks again after finding a file changed under it. */
const rescansMax = 3;
const notDeclaredFinal = "The server was not started with --finalized.";

export class StateLibrary {
  private readonly catalog: Catalog;
  private readonly shelf: Shelf;
  private readonly forecasts: Forecasts;
  private readonly closing = new AbortController();
  private readonly network = new Network();
  private lastScan: Promise<void> = Promise.resolve();
  private nextScan: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;

  private constructor(private readonly settings: Settings) {
    const { paths, stateOptions, memoryBudget, log } = settings;
    this.catalog = new Catalog(paths, stateOptions, log);
    const load = (source: Source, sizeMax: number): Promise<BeaconStateView> =>
      "origin" in source ? this.forecasts.load(source) : this.load(source, sizeMax);
    this.shelf = new Shelf(memoryBudget, load, log);
    this.forecasts = new Forecasts(this.shelf, this.closing.signal, log);
  }

  /**
   * Lists the files and loads the head. Paths that hold no state yet are no error.
   *
   * @throws CressetError for a bad option or path, or `over_budget` if the head alone is too large.
   */
  static async open(options: LibraryOptions): Promise<StateLibrary> {
    const library = new StateLibrary(await settle(options));
    await library.rescan();
    if (library.chain === undefined) {
      if (library.catalog.configFault !== undefined) throw library.catalog.configFault;
      library.settings.log("warn", "no_states", { paths: library.settings.paths });
    }
    library.scheduleRescan();
    return library;
  }

  /** Undefined until there is a state. From then on the network stays the same. */
  get chain(): Chain | undefined {
    return this.network.chain;
  }

  /** The slots that have a state, ascending. */
  get slots(): number[] {
    return [...new Set(this.catalog.states.map((state) => state.slot))].reverse();
  }

  /** Undefined while there is no state. */
  get headEpoch(): number | undefined {
    const [head] = this.catalog.states;
    return head && this.chain && this.epochOf(head);
  }

  /** The epoch from which the chain is known to be of `fork` or a later one, or `Infinity`. */
  firstEpochOf(fork: ForkName): number {
    return this.network.firstEpochOf(fork);
  }

  stats(): LibraryStats {
    const { loaded, bytes, loads, evictions } = this.shelf;
    const [known, skipped] = [this.catalog.states.length, this.catalog.skippedCount];
    const budget = this.settings.memoryBudget;
    return { known, loaded: loaded.length, bytes, budget, loads, evictions, skipped };
  }

  /** @throws CressetError `invalid_state_id`, `state_not_found` or `over_budget`. */
  async acquire(stateId: string, signal?: AbortSignal): Promise<Lease> {
    return this.lease(parseStateId(stateId), signal);
  }

  /**
   * The newest state of these epochs, or the head advanced to the first. No older state is
   * advanced, since blocks are known to have followed it.
   *
   * @throws CressetError `epoch_out_of_range`, `config_required` or `over_budget`.
   */
  async acquireWithin(epochs: EpochRange, signal?: AbortSignal): Promise<Hold> {
    const hold = await this.retrying(
      async () => this.findWithin(epochs),
      (source) =>
        this.epochOf(source) < epochs.first
          ? this.tryAdvance(source, epochs.first * this.slotsPerEpoch, signal)
          : this.tryLease(source, signal),
    );
    if (hold !== undefined) return hold;
    throw new CressetError("over_budget", "The files are changing. Try again shortly.");
  }

  /**
   * How many epochs `acquireWithin` would process now.
   *
   * @throws CressetError `epoch_out_of_range`.
   */
  epochsToProcess(epochs: EpochRange): number {
    const source = this.findWithin(epochs);
    const nearest = this.startingPoint(source, epochs.first * this.slotsPerEpoch);
    return Math.max(0, epochs.first - this.epochOf(nearest));
  }

  /** @throws CressetError `invalid_block_id`, `block_not_found` or `over_budget`. */
  async readBlock(blockId: string, signal?: AbortSignal): Promise<Block> {
    const slot = await this.slotOfBlock(parseBlockId(blockId), signal);
    const { finalized, log } = this.settings;
    const block = slot === undefined ? undefined : await findBlock(this.catalog, slot, log);
    if (block === undefined) {
      const hint = blockId === "finalized" && !finalized ? ` ${notDeclaredFinal}` : "";
      throw new CressetError("block_not_found", `No file here has the block ${blockId}.${hint}`);
    }
    const forkName = this.network.forkOf(block);
    return { bytes: block.bytes, forkName, slot: block.slot, finalized };
  }

  /** Looks at the paths now. Once it resolves, every change made before the call is known. */
  async rescan(): Promise<void> {
    await this.scan();
    await this.chooseNetwork();
  }

  /** A state that is leased stays open until its release. */
  async close(): Promise<void> {
    this.closing.abort();
    clearTimeout(this.timer);
    await Promise.all([this.lastScan, this.shelf.close()]);
  }

  /** Callers share the scan that has not begun: one that has may have passed their change. */
  private scan(): Promise<void> {
    if (this.nextScan !== undefined) return this.nextScan;
    this.nextScan = this.lastScan.then(async () => {
      this.nextScan = undefined;
      await this.catalog.scan(this.closing.signal);
      this.shelf.dropIdle((source, idleMs) =>
        "origin" in source
          ? source.origin !== this.catalog.states[0]
          : idleMs > orphanIdleMs && !this.catalog.has(source),
      );
    });
    this.lastScan = this.nextScan.catch(() => {});
    return this.nextScan;
  }

  private scheduleRescan(): void {
    const { rescanMs, log } = this.settings;
    if (rescanMs === 0 || this.closing.signal.aborted) return;
    this.timer = setTimeout(async () => {
      await this.rescan().catch((error) => {
        if (!this.closing.signal.aborted) log("error", "rescan_failed", why(error));
      });
      this.scheduleRescan();
    }, rescanMs).unref();
  }

  /** The first state to load names the network, so it is taken from the one with the most. */
  private async chooseNetwork(): Promise<void> {
    while (this.chain === undefined && !this.closing.signal.aborted) {
      const counts = new Map<string, number>();
      for (const { genesisValidatorsRoot: root } of this.catalog.states) {
        counts.set(root, (counts.get(root) ?? 0) + 1);
      }
      const most = Math.max(...counts.values());
      const head = this.catalog.states.find((it) => counts.get(it.genesisValidatorsRoot) === most);
      if (head === undefined) return;
      (await this.tryLease(head))?.release();
      if (this.chain === undefined && this.catalog.has(head)) await this.scan();
    }
  }

  private async lease(id: StateId, signal?: AbortSignal): Promise<Lease> {
    if (this.chain === undefined) await this.chooseNetwork();
    const lease = await this.retrying(
      () => this.find(id, signal),
      (source) => this.tryLease(source, signal),
    );
    if (lease !== undefined) return lease;
    throw new CressetError("state_not_found", this.explainAbsence(id));
  }

  private async retrying<Held>(
    find: () => Promise<CatalogState | undefined>,
    tryHold: (source: CatalogState) => Promise<Held | undefined>,
  ): Promise<Held | undefined> {
    // Each round that fails takes a state out of the catalog, or finds its file changed.
    for (let rescans = 0; rescans <= rescansMax; ) {
      const source = await find();
      if (source === undefined) break;
      const held = await tryHold(source);
      if (held !== undefined) return held;
      if (!this.catalog.has(source)) continue;
      rescans += 1;
      await this.scan();
    }
    return undefined;
  }

  /** Undefined if the file is damaged, or is no longer the one that was listed. */
  private async tryLease(source: CatalogState, signal?: AbortSignal): Promise<Lease | undefined> {
    if (source.oversize) throw this.oversize(source);
    try {
      const { state, release } = await this.shelf.hold(source, signal);
      const { slot, size } = source;
      const { finalized } = this.settings;
      const root = toHex(state.hashTreeRoot());
      return { state, entry: { slot, root, forkName: state.forkName, size, finalized }, release };
    } catch (error) {
      if (error instanceof CressetError && error.code === "state_not_found") return undefined;
      throw error;
    }
  }

  /** Undefined as for `tryLease`. */
  private async tryAdvance(
    head: CatalogState,
    slot: number,
    signal?: AbortSignal,
  ): Promise<Hold | undefined> {
    const start = this.startingPoint(head, slot);
    if (start.slot === slot) return this.shelf.hold(start, signal);
    // Held, so that making room does not evict the view that the request was priced from.
    const kept = start === head ? undefined : await this.shelf.hold(start, signal);
    let lease: Lease | undefined;
    try {
      lease = await this.tryLease(head, signal);
      if (lease === undefined) return undefined;
      if (this.shelf.couldHold(2, head.size)) return await this.forecasts.hold(head, slot, signal);
      const message = "Advancing the head needs a memory budget of two states. --memory raises it.";
      throw new CressetError("over_budget", message);
    } finally {
      lease?.release();
      kept?.release();
    }
  }

  /** An advanced view is a start only if the budget holds it beside the head and the new one. */
  private startingPoint(head: CatalogState, slot: number): Source {
    const nearest = this.forecasts.nearest(head, slot);
    return nearest.slot === slot || this.shelf.couldHold(3, head.size) ? nearest : head;
  }

  /** Loads a state for what that tells of it. One that can never be served tells nothing. */
  private async examine(source: CatalogState, signal?: AbortSignal): Promise<void> {
    try {
      (await this.tryLease(source, signal))?.release();
    } catch (error) {
      if (!source.oversize) throw error;
    }
  }

  private oversize({ slot }: CatalogState): CressetError {
    const budget = `the whole memory budget of ${this.settings.memoryBudget} bytes`;
    const message = `The state of slot ${slot} needs more than ${budget}. --memory raises it.`;
    return new CressetError("over_budget", message);
  }

  private async find(id: StateId, signal?: AbortSignal): Promise<CatalogState | undefined> {
    const { states } = this.catalog;
    if ("root" in id) return this.findRoot(id.root, signal);
    if ("slot" in id) return states.find((state) => state.slot === id.slot);
    if (id.name === "genesis") return states.find((state) => state.slot === 0);
    if (id.name === "head" || this.settings.finalized) return states[0];
    return id.name === "justified" && states.length > 0 ? this.findJustified(signal) : undefined;
  }

  /** A state of these epochs, or the head if it is before them and within reach. */
  private findWithin({ first, last }: EpochRange): CatalogState {
    const { states } = this.catalog;
    const source = states.find((state) => this.epochOf(state) <= last);
    const reach = source === states[0] ? reachEpochs : 0;
    if (source !== undefined && this.epochOf(source) + reach >= first) return source;
    const needed = first === last ? `epoch ${first}` : `epochs ${first} to ${last}`;
    const message =
      `This needs a state of ${needed}, and no file here has one. The head is of epoch ` +
      `${this.headEpoch ?? "none"}, and is advanced by at most ${reachEpochs} epochs.`;
    throw new CressetError("epoch_out_of_range", message);
  }

  private get slotsPerEpoch(): number {
    return this.chain?.preset.SLOTS_PER_EPOCH ?? 1;
  }

  private epochOf({ slot }: Source): number {
    return Math.floor(slot / this.slotsPerEpoch);
  }

  /** The state of the head's justified checkpoint: at its epoch's start, and after its block. */
  private async findJustified(signal?: AbortSignal): Promise<CatalogState | undefined> {
    const { epoch, root, slotsPerEpoch } = await this.withHead(signal, (state) => ({
      ...state.currentJustifiedCheckpoint,
      slotsPerEpoch: state.preset.SLOTS_PER_EPOCH,
    }));
    for (const source of this.catalog.states.filter(({ slot }) => slot === epoch * slotsPerEpoch)) {
      if (source.hashed === undefined) await this.examine(source, signal);
      // Until a first epoch is justified, the checkpoint's root is zero and stands for genesis.
      if (epoch === 0 ? this.catalog.has(source) : source.hashed?.block.root === toHex(root)) {
        return source;
      }
    }
    return undefined;
  }

  /** Only hashing tells a root, so states are hashed, newest first and once, until one fits. */
  private async findRoot(root: string, signal?: AbortSignal): Promise<CatalogState | undefined> {
    const deadlineMs = performance.now() + rootSearchMs;
    const tried = new Set<CatalogState>();
    for (;;) {
      const { states } = this.catalog;
      const loaded = this.shelf.loaded.flatMap(({ source }) => ("origin" in source ? [] : source));
      const found = [...loaded, ...states].find((state) => state.hashed?.root === root);
      const next = states.find((it) => it.hashed === undefined && !it.oversize && !tried.has(it));
      if (found !== undefined || next === undefined) return found;
      if (performance.now() > deadlineMs) {
        const message = "Not every state has been hashed yet. Try again, or ask by slot.";
        throw new CressetError("over_budget", message);
      }
      tried.add(next);
      await this.examine(next, signal);
    }
  }

  private async withHead<Result>(
    signal: AbortSignal | undefined,
    read: (state: BeaconStateView) => Result,
  ): Promise<Result> {
    const { state, release } = await this.lease({ name: "head" }, signal);
    try {
      return read(state);
    } finally {
      release();
    }
  }

  private async slotOfBlock(id: BlockId, signal?: AbortSignal): Promise<number | undefined> {
    if ("slot" in id) return id.slot;
    if ("name" in id && id.name === "genesis") return 0;
    if (this.catalog.states.length === 0) return undefined;
    if ("name" in id && id.name === "finalized" && !this.settings.finalized) return undefined;
    return this.withHead(signal, (head) => {
      if ("name" in id) return head.latestBlockHeader.slot;
      const named = this.catalog.states.find((state) => state.hashed?.block.root === id.root);
      const root = Buffer.from(id.root.slice(2), "hex");
      return named?.hashed?.block.slot ?? slotOfBlockRoot(head, root);
    });
  }

  private explainAbsence(id: StateId): string {
    const { states } = this.catalog;
    if (states.length === 0) return "No state is here yet.";
    const held = `The states here are of slots ${states.at(-1)?.slot} to ${states[0]?.slot}.`;
    if ("root" in id) return `No state here has the root ${id.root}.`;
    if ("slot" in id) return `No state here is of slot ${id.slot}. ${held}`;
    if (id.name === "finalized") return `No state here is known to be final. ${notDeclaredFinal}`;
    return `The ${id.name} state is not here. ${held}`;
  }

  /** What it throws may reach a client, so only the log has the path. */
  private async load(source: CatalogState, sizeMax: number): Promise<BeaconStateView> {
    const { stateOptions, log } = this.settings;
    const { file, slot } = source;
    const startMs = performance.now();
    const maxSize = Math.min(sizeMax, stateOptions.maxSize ?? Infinity);
    let state: BeaconStateView | undefined;
    try {
      state = await BeaconStateView.open(file.path, { ...stateOptions, slot, maxSize });
      if ((await statFile(file.path))?.stamp !== file.stamp) {
        throw new CressetError("file_changed", "the file changed while it was read.");
      }
      const root = toHex(await state.hashTreeRootAsync());
      const { checkpoint, blockHeader: header } = state.computeAnchorCheckpoint();
      this.network.admit(state);
      this.catalog.keepNetwork(toHex(state.genesisValidatorsRoot));
      const [blockRoot, parentRoot] = [toHex(checkpoint.root), toHex(header.parentRoot)];
      source.hashed = { root, block: { slot: header.slot, root: blockRoot, parentRoot } };
      const duration_ms = Math.round(performance.now() - startMs);
      log("info", "state_loaded", { path: file.path, slot, root, duration_ms });
      return state;
    } catch (error) {
      state?.close();
      if (isPassingFault(error)) {
        log("error", "load_failed", { path: file.path, slot, ...why(error) });
        throw new CressetError("over_budget", "The system has no room for the state just now.");
      }
      if (why(error).code === "too_large" && maxSize === sizeMax) {
        log("error", "state_over_budget", { path: file.path, slot });
        source.oversize = true;
        throw this.oversize(source);
      }
      await this.catalog.blame(source, error);
      throw new CressetError("state_not_found", `The state of slot ${slot} cannot be read.`);
    }
  }
}
