// Folders and files of states, blocks and eras, as a source for the routes.

import { why } from "../chain/faults.ts";
import { Forecasts } from "../chain/forecasts.ts";
import { headEvent } from "../chain/head-event.ts";
import { type BlockId, type StateId, toHex } from "../chain/ids.ts";
import { Network } from "../chain/network.ts";
import type * as Source from "../chain/source.ts";
import { BlockLookup } from "./block-lookup.ts";
import { BlockReader } from "./block-reader.ts";
import type { CatalogState } from "./catalog.ts";
import { EpochLookup } from "./epoch-lookup.ts";
import { FinalizedChoice, ForecastWarnings } from "./finalized-choice.ts";
import { type FolderOptions, type Settings, settle } from "./options.ts";
import { Replays } from "./replays.ts";
import { StateFiles } from "./state-files.ts";
import { StateLookup } from "./state-lookup.ts";

export class FolderSource implements Source.ChainSource {
  readonly network = new Network();
  private readonly closing = new AbortController();
  private readonly files: StateFiles;
  private readonly choice: FinalizedChoice | undefined;
  private readonly warnings: ForecastWarnings;
  private readonly forecasts: Forecasts;
  private readonly blocks: BlockLookup;
  private readonly states: StateLookup;
  private readonly epochs: EpochLookup;
  private readonly listeners = new Set<(event: Source.ChainEvent) => void>();
  /** The head as listeners last heard of it, or would have. */
  private announced: CatalogState | undefined;
  private timer: NodeJS.Timeout | undefined;

  private constructor(private readonly settings: Settings) {
    const [{ network }, { log }, closing] = [this, settings, this.closing.signal];
    const files = new StateFiles(network, settings, closing);
    const reader = new BlockReader(files.catalog, network, log);
    const choice = settings.finalized
      ? new FinalizedChoice(files, reader, network, log)
      : undefined;
    const blocks = new BlockLookup(files, reader, network, choice);
    const replays = new Replays({ files, reader, blocks, network, closing, log });
    [this.files, this.choice, this.blocks] = [files, choice, blocks];
    this.warnings = new ForecastWarnings(log);
    this.forecasts = new Forecasts(files.cache, network, closing, log);
    this.states = new StateLookup({ files, reader, blocks, replays, choice });
    this.epochs = new EpochLookup(files, replays, this.forecasts, network);
  }

  /**
   * Lists the files and loads the head. Paths that hold no state yet are no error.
   *
   * @throws CressetError for a bad option or path, or `over_budget` if the head alone is too large.
   */
  static async open(options: FolderOptions): Promise<FolderSource> {
    const source = new FolderSource(await settle(options));
    await source.reload();
    if (source.network.chain === undefined) {
      const { configFault } = source.files.catalog;
      if (configFault !== undefined) throw configFault;
      source.settings.log("warn", "no_states", { paths: source.settings.paths });
    }
    source.scheduleReload();
    return source;
  }

  get head(): Source.Head | undefined {
    if (this.files.head === undefined) return undefined;
    const { slot, header, hashed } = this.files.head;
    const blockSlot = header?.slot ?? slot;
    return { slot, blockSlot, blockRoot: hashed?.blockRoot, optimistic: false };
  }

  /** The slots that have a state in a file, ascending. */
  get slots(): readonly number[] {
    return this.files.catalog.slots;
  }

  async lendState(id: StateId, signal?: AbortSignal): Promise<Source.Lease> {
    return toLease(await this.states.hold(id, signal), this.settings.finalized);
  }

  workForState(id: StateId): Source.Work {
    return this.states.workFor(id);
  }

  async lendWithin(epochs: Source.EpochRange, signal?: AbortSignal): Promise<Source.Lease> {
    const { isForecast, ...hold } = await this.epochs.hold(epochs, signal);
    return toLease(hold, this.settings.finalized && !isForecast);
  }

  workWithin(epochs: Source.EpochRange): Source.Work {
    return this.epochs.workFor(epochs);
  }

  readBlock(id: BlockId, signal?: AbortSignal): Promise<Source.Block> {
    return this.blocks.byId(id, signal);
  }

  findBlocks(query: Source.BlockQuery, signal?: AbortSignal): Promise<Source.Block[]> {
    return this.blocks.byQuery(query, signal);
  }

  /** A folder is taken for one chain. */
  heads(): Source.Head[] {
    const { head } = this;
    return head === undefined ? [] : [head];
  }

  async checkpoints(signal?: AbortSignal): Promise<Source.Checkpoint[]> {
    return (await this.choice?.checkpoints(signal)) ?? [];
  }

  subscribe(listener: (event: Source.ChainEvent) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  status(): Source.Status {
    const { catalog, cache } = this.files;
    const [known, skipped] = [catalog.states.length, catalog.skippedCount];
    return { following: null, known, skipped, cache: cache.stats() };
  }

  requireComplete(): void {
    this.files.requireComplete();
  }

  /** Once it resolves, every change made before the call is known. */
  async reload(): Promise<void> {
    const { files, network } = this;
    await files.scan();
    this.forecasts.keepOnly(files.head);
    await files.chooseNetwork();
    if (network.chain === undefined) return;
    this.warnings.warnOf(files.catalog.states, network.slotsPerEpoch);
    // The next to ask tries again. The choice is made now for the operator's warning.
    await this.choice?.state().catch(() => {});
    await this.announceHead().catch(() => {});
  }

  async close(): Promise<void> {
    this.closing.abort();
    clearTimeout(this.timer);
    await this.files.close();
  }

  /** With nobody listening, a new head is not loaded before its first use. */
  private async announceHead(): Promise<void> {
    const { files } = this;
    if (this.listeners.size > 0 && files.head !== undefined && files.head !== this.announced) {
      await files.examine(files.head);
    }
    const [before, { head }] = [this.announced, files];
    if (head === before || (this.listeners.size > 0 && head?.hashed === undefined)) return;
    this.announced = head;
    if (this.listeners.size === 0 || head?.hashed?.root === before?.hashed?.root) return;
    const epochBefore = Math.floor((before?.slot ?? 0) / this.network.slotsPerEpoch);
    const event = await files.inspect(
      () => files.head,
      (state) => headEvent(state, epochBefore, false),
    );
    if (event !== undefined) for (const listener of this.listeners) listener(event);
  }

  private scheduleReload(): void {
    const { rescanMs, log } = this.settings;
    if (rescanMs === 0 || this.closing.signal.aborted) return;
    this.timer = setTimeout(async () => {
      await this.reload().catch((error) => {
        if (!this.closing.signal.aborted) log("error", "rescan_failed", why(error));
      });
      this.scheduleReload();
    }, rescanMs).unref();
  }
}

function toLease(hold: Source.Hold, finalized: boolean): Source.Lease {
  const { forkName, slot } = hold.state;
  const root = toHex(hold.state.hashTreeRoot());
  return { ...hold, entry: { forkName, slot, root, finalized, optimistic: false } };
}
