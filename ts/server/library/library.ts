// The states and blocks that a server answers from, found by the Beacon API's ids.

import { CressetError } from "../../error.ts";
import type { BeaconStateView, ForkName } from "../../state/index.ts";
import { unreadable, why } from "../chain/faults.ts";
import { Forecasts, reachEpochs } from "../chain/forecasts.ts";
import { type BlockId, parseBlockId, parseStateId, type StateId, toHex } from "../chain/ids.ts";
import { type Chain, Network } from "../chain/network.ts";
import { slotOfRoot } from "../chain/root-history.ts";
import { findBlock } from "./blocks.ts";
import { Catalog, type CatalogState } from "./catalog.ts";
import { Checkpoints } from "./checkpoints.ts";
import { Loader } from "./loader.ts";
import { type LibraryOptions, type Settings, settle } from "./options.ts";
import { isUnhashed, RootSearch } from "./root-search.ts";
import { type Hold, Shelf, type Source } from "./shelf.ts";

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
export interface Lease extends Hold {
  entry: StateEntry;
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
/** How often one request looks again after finding a file changed under it. */
const rescansMax = 3;
const headId: StateId = { name: "head" };
const notDeclaredFinal = "The server was not started with --finalized.";

export class StateLibrary {
  private readonly catalog: Catalog;
  private readonly shelf: Shelf;
  private readonly forecasts: Forecasts;
  private readonly loader: Loader;
  private readonly checkpoints: Checkpoints;
  private readonly rootSearch: RootSearch;
  private readonly closing = new AbortController();
  readonly network = new Network();
  private lastScan: Promise<void> = Promise.resolve();
  private nextScan: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;

  private constructor(private readonly settings: Settings) {
    const { paths, stateOptions, memoryBudget, log } = settings;
    this.catalog = new Catalog(paths, stateOptions, log);
    this.loader = new Loader(this.catalog, this.network, settings);
    const load = (source: Source, sizeMax: number): Promise<BeaconStateView> =>
      "origin" in source ? this.forecasts.load(source) : this.loader.load(source, sizeMax);
    this.shelf = new Shelf(memoryBudget, load, () => this.catalog.states[0], log);
    this.forecasts = new Forecasts(this.shelf, this.closing.signal, log);
    this.checkpoints = new Checkpoints(this.catalog, (state) => this.examine(state), log);
    this.rootSearch = new RootSearch(this.catalog, (state, root) => this.hash(state, root));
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
  get slots(): readonly number[] {
    return this.catalog.slots;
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

  /** @throws CressetError `invalid_state_id`, `state_not_found`, or one that means 503. */
  async acquire(id: string | StateId, signal?: AbortSignal): Promise<Lease> {
    return this.lease(typeof id === "string" ? parseStateId(id) : id, signal);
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
    // `findWithin` throws if there is no state.
    return hold as Hold;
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

  /** @throws CressetError `invalid_block_id`, `block_not_found`, or one that means 503. */
  async readBlock(blockId: string, signal?: AbortSignal): Promise<Block> {
    const slot = await this.slotOfBlock(parseBlockId(blockId), signal);
    const { finalized, log } = this.settings;
    const block = slot === undefined ? undefined : await findBlock(this.catalog, slot, log);
    if (block === undefined) {
      this.requireComplete();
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
    if (this.chain === undefined) return;
    this.checkpoints.warnOfForecasts(this.slotsPerEpoch);
    // Chosen now for the operator's warning. A fault is logged, and the next to ask tries again.
    if (this.settings.finalized) await this.findFinalized().catch(() => {});
  }

  /**
   * Comes before saying that something is not here.
   *
   * @throws CressetError `files_unreadable` while a file that cannot be read may hold it.
   */
  requireComplete(): void {
    const isHeadUnread = this.chain === undefined && this.catalog.states.length > 0;
    if (isHeadUnread || this.catalog.isIncomplete) throw unreadable("Some of the files");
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
      if (this.chain === undefined && this.catalog.has(head)) {
        await this.scan();
        if (this.catalog.has(head) && this.catalog.isIncomplete) throw unreadable("The head");
      }
    }
  }

  private async lease(id: StateId, signal?: AbortSignal): Promise<Lease> {
    if (this.chain === undefined) await this.chooseNetwork();
    const lease = await this.retrying(
      () => this.find(id, signal),
      (source) => this.tryLease(source, signal),
    );
    if (lease !== undefined) return lease;
    this.requireComplete();
    throw new CressetError("state_not_found", this.explainAbsence(id));
  }

  private async retrying<Held>(
    find: () => Promise<CatalogState | undefined>,
    tryHold: (source: CatalogState) => Promise<Held | undefined>,
  ): Promise<Held | undefined> {
    // Each round that fails takes a state out of the catalog, or finds its file changed.
    for (let rescans = 0; rescans <= rescansMax; ) {
      const source = await find();
      if (source === undefined) return undefined;
      const held = await tryHold(source);
      if (held !== undefined) return held;
      if (!this.catalog.has(source)) continue;
      rescans += 1;
      await this.scan();
    }
    throw new CressetError("over_budget", "The files are changing. Try again shortly.");
  }

  /** Undefined if the file is damaged, or is no longer the one that was listed. */
  private async tryLease(source: CatalogState, signal?: AbortSignal): Promise<Lease | undefined> {
    if (source.oversize) throw this.loader.oversize(source);
    try {
      const hold = await this.shelf.hold(source, signal);
      const { forkName } = hold.state;
      const { slot, size } = source;
      const { finalized } = this.settings;
      const root = toHex(hold.state.hashTreeRoot());
      return { ...hold, entry: { slot, root, forkName, size, finalized } };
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
      const find = async () => (this.catalog.has(source) ? source : undefined);
      (await this.retrying(find, () => this.tryLease(source, signal)))?.release();
    } catch (error) {
      if (!source.oversize) throw error;
    }
  }

  /** A state that is not the one wanted is closed again, so that a search displaces few others. */
  private async hash(source: CatalogState, wanted: string): Promise<void> {
    await this.examine(source);
    if (source.hashed?.root === wanted || source === this.catalog.states[0]) return;
    this.shelf.dropIdle((other) => other === source);
  }

  private async find(id: StateId, signal?: AbortSignal): Promise<CatalogState | undefined> {
    const { states } = this.catalog;
    if ("blockRoot" in id) {
      return states.find(
        (it) => it.hashed?.blockRoot === id.blockRoot && it.header?.slot === it.slot,
      );
    }
    if ("root" in id) return this.findRoot(id.root, signal);
    if ("slot" in id) return states.find((state) => state.slot === id.slot);
    if (id.name === "genesis") return states.find((state) => state.slot === 0);
    if (id.name === "finalized") return this.findFinalized();
    if (id.name === "head" || this.settings.finalized) return states[0];
    return states.length > 0 ? this.findJustified(signal) : undefined;
  }

  private async findFinalized(): Promise<CatalogState | undefined> {
    return this.settings.finalized ? this.checkpoints.finalized(this.slotsPerEpoch) : undefined;
  }

  /** A state of these epochs, or the head if it is before them and within reach. */
  private findWithin({ first, last }: EpochRange): CatalogState {
    const { states } = this.catalog;
    const source = states.find((state) => this.epochOf(state) <= last);
    const reach = source === states[0] ? reachEpochs : 0;
    if (source !== undefined && this.epochOf(source) + reach >= first) return source;
    this.requireComplete();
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
    const { epoch, root, slotsPerEpoch } = await this.withState(headId, signal, (state) => ({
      ...state.currentJustifiedCheckpoint,
      slotsPerEpoch: state.preset.SLOTS_PER_EPOCH,
    }));
    for (const source of this.catalog.states.filter(({ slot }) => slot === epoch * slotsPerEpoch)) {
      if (source.hashed === undefined) await this.examine(source, signal);
      // Until a first epoch is justified, the checkpoint's root is zero and stands for genesis.
      if (epoch === 0 ? this.catalog.has(source) : source.hashed?.blockRoot === toHex(root)) {
        return source;
      }
    }
    return undefined;
  }

  /** Only hashing tells a root, but the head knows the slots of the roots before it. */
  private async findRoot(root: string, signal?: AbortSignal): Promise<CatalogState | undefined> {
    const { states } = this.catalog;
    const hasRoot = (state: CatalogState): boolean => state.hashed?.root === root;
    const loaded = this.shelf.loaded.flatMap(({ source }) => ("origin" in source ? [] : source));
    const known = loaded.find(hasRoot) ?? states.find(hasRoot);
    if (known !== undefined || !states.some(isUnhashed)) return known;
    if (states[0] !== undefined && this.shelf.isLoaded(states[0])) {
      const slot = await this.withState(headId, signal, (head) => slotOfRoot(head, "state", root));
      const likely = states.find((state) => state.slot === slot && isUnhashed(state));
      if (likely !== undefined) await this.examine(likely, signal);
    }
    return this.rootSearch.find(root, signal);
  }

  private async withState<Result>(
    id: StateId,
    signal: AbortSignal | undefined,
    read: (state: BeaconStateView) => Result | Promise<Result>,
  ): Promise<Result> {
    const { state, release } = await this.lease(id, signal);
    try {
      return await read(state);
    } finally {
      release();
    }
  }

  private async slotOfBlock(id: BlockId, signal?: AbortSignal): Promise<number | undefined> {
    if ("slot" in id) return id.slot;
    if ("name" in id && id.name === "genesis") return 0;
    if (this.catalog.states.length === 0) return undefined;
    if ("root" in id) return this.slotOfBlockRoot(id.root, signal);
    if (id.name === "finalized" && !this.settings.finalized) return undefined;
    return this.withState(id, signal, (state) => state.latestBlockHeader.slot);
  }

  /** A block is not hashed, so a state has to vouch for its root. A child tells which state can. */
  private async slotOfBlockRoot(root: string, signal?: AbortSignal): Promise<number | undefined> {
    const named = () => this.catalog.states.find((it) => it.hashed?.blockRoot === root)?.header;
    const ask = (id: StateId) =>
      this.withState(id, signal, (state) => named()?.slot ?? slotOfRoot(state, "block", root));
    const slot = named()?.slot ?? (await ask(headId));
    const childSlot = this.catalog.childSlotOf(root);
    if (slot !== undefined || childSlot === undefined) return slot;
    const later = this.catalog.slots.find((each) => each >= childSlot);
    const reach = this.chain?.preset.SLOTS_PER_HISTORICAL_ROOT ?? 0;
    return later !== undefined && later - childSlot < reach ? ask({ slot: later }) : undefined;
  }

  private explainAbsence(id: StateId): string {
    const { states } = this.catalog;
    if (states.length === 0) return "No state is here yet.";
    const held = `The states here are of slots ${states.at(-1)?.slot} to ${states[0]?.slot}.`;
    if ("blockRoot" in id) return `No state here is of the block ${id.blockRoot}.`;
    if ("root" in id) return `No state here has the root ${id.root}.`;
    if ("slot" in id) return `No state here is of slot ${id.slot}. ${held}`;
    if (id.name === "finalized") return `No state here is known to be final. ${notDeclaredFinal}`;
    return `The ${id.name} state is not here. ${held}`;
  }
}
