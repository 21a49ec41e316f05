// Chooses the state that `finalized` names, and warns of states that clients cannot sync from.

import type { BeaconStateView } from "../../state/index.ts";
import { toHex } from "../chain/ids.ts";
import type { Network } from "../chain/network.ts";
import { blockRootAt } from "../chain/root-history.ts";
import type { Checkpoint } from "../chain/source.ts";
import type { Log } from "../log.ts";
import type { BlockReader } from "./block-reader.ts";
import type { CatalogState } from "./catalog.ts";
import type { StateFiles } from "./state-files.ts";

export const notDeclaredFinal = "The server was not started with --finalized.";

const listedCheckpointCount = 16;

/** What keeps a client from syncing. Each outweighs all those after it together. */
const flaws = {
  genesis: { weight: 8, text: "it is the genesis state" },
  forecast: { weight: 4, text: "it may be a forecast, which no real block follows" },
  unaligned: { weight: 2, text: "it is not of an epoch's first slot, which Nimbus needs" },
  blockless: { weight: 1, text: "no file has its block, which Lighthouse and Prysm need" },
};

type Flaw = keyof typeof flaws;

export class FinalizedChoice {
  private choice: { among: unknown; state: Promise<CatalogState | undefined> } | undefined;
  private lastReport = "";
  /** Kept, so that a state that has been evicted is not loaded for them again. */
  private readonly remembered = new WeakMap<CatalogState, Checkpoint[]>();

  constructor(
    private readonly files: StateFiles,
    private readonly reader: BlockReader,
    private readonly network: Network,
    private readonly log: Log,
  ) {}

  /** The newest of the states with the least flaws. It is chosen again when the files change. */
  state(): Promise<CatalogState | undefined> {
    const { states } = this.files.catalog;
    if (this.choice?.among === states) return this.choice.state;
    const choice = { among: states, state: this.choose(this.network.slotsPerEpoch) };
    choice.state.catch(() => {
      if (this.choice === choice) this.choice = undefined;
    });
    this.choice = choice;
    return choice.state;
  }

  /** Those that the chosen state remembers and that a file has the state of, the newest first. */
  async checkpoints(signal?: AbortSignal): Promise<Checkpoint[]> {
    const { files, network, remembered } = this;
    const state = await this.state();
    if (state === undefined) return [];
    const find = (): CatalogState | undefined => (files.catalog.has(state) ? state : undefined);
    const all = remembered.get(state) ?? (await files.inspect(find, checkpointsIn, signal)) ?? [];
    if (all.length > 0) remembered.set(state, all);
    const slots = new Set(files.catalog.slots);
    const held = all.filter(({ epoch }) => slots.has(epoch * network.slotsPerEpoch));
    return held.slice(0, listedCheckpointCount);
  }

  private async choose(slotsPerEpoch: number): Promise<CatalogState | undefined> {
    let best: { state: CatalogState; found: Flaw[] } | undefined;
    for (const state of this.files.catalog.states) {
      const toBeat = best === undefined ? Infinity : weightOf(best.found);
      // Most states lose by what the catalog knows, with no file read.
      if (weightOf(this.plainFlaws(state, slotsPerEpoch)) >= toBeat) continue;
      if (state.header === undefined) await this.files.examine(state);
      const found = await this.allFlaws(state, slotsPerEpoch);
      if (weightOf(found) < toBeat && this.files.catalog.has(state)) best = { state, found };
      if (best?.found.length === 0) break;
    }
    if (best !== undefined) this.report(best.state, best.found);
    return best?.state;
  }

  private plainFlaws(state: CatalogState, slotsPerEpoch: number): Flaw[] {
    const { slot, header } = state;
    const found: Flaw[] = [];
    if (slot === 0) found.push("genesis");
    if (isFarPastBlock(state, slotsPerEpoch)) found.push("forecast");
    if (slot % slotsPerEpoch !== 0) found.push("unaligned");
    if (header && this.files.catalog.blocks.filesAt(header.slot).length === 0)
      found.push("blockless");
    return found;
  }

  private async allFlaws(state: CatalogState, slotsPerEpoch: number): Promise<Flaw[]> {
    const found = new Set(this.plainFlaws(state, slotsPerEpoch));
    const { header } = state;
    if (header === undefined) return [...found, "blockless"];
    const own = await this.reader.at(header.slot);
    if (own?.parentRoot !== header.parentRoot) found.add("blockless");
    // A block in a slot that the state takes for empty shows that the chain went another way.
    const { blocks } = this.files.catalog;
    for (let slot = blocks.after(header.slot); slot !== undefined; slot = blocks.after(slot)) {
      if (slot > state.slot || found.has("forecast")) break;
      if ((await this.reader.at(slot)) !== undefined) found.add("forecast");
    }
    return [...found];
  }

  private report(state: CatalogState, found: Flaw[]): void {
    const report = [state.file.path, state.slot, ...found].join();
    if (report === this.lastReport) return;
    this.lastReport = report;
    const texts = found.map((flaw) => flaws[flaw].text);
    if (found.includes("blockless") && state.file.format === "era") {
      texts.push("an era's state has its own block in the next era file");
    }
    if (found.length === 0) this.log("info", "finalized_chosen", subject(state));
    else this.log("warn", "finalized_unfit", { ...subject(state), reason: `${texts.join("; ")}.` });
  }
}

export class ForecastWarnings {
  private readonly warnedOf = new WeakSet<CatalogState>();

  constructor(private readonly log: Log) {}

  /** Once for each state. */
  warnOf(states: readonly CatalogState[], slotsPerEpoch: number): void {
    for (const state of states) {
      if (!isFarPastBlock(state, slotsPerEpoch) || this.warnedOf.has(state)) continue;
      this.warnedOf.add(state);
      this.log("warn", "state_far_past_block", {
        ...subject(state),
        reason: "an epoch or more has no block, so it may be a forecast from `cresset advance`.",
      });
    }
  }
}

function checkpointsIn(state: BeaconStateView): Checkpoint[] {
  const found: Checkpoint[] = [];
  for (let epoch = state.epoch; epoch >= 0; epoch--) {
    const slot = epoch * state.preset.SLOTS_PER_EPOCH;
    const blockRoot = blockRootAt(state, slot);
    if (blockRoot === undefined) break;
    const root = slot === state.slot ? state.hashTreeRoot() : state.getStateRootAtSlot(slot);
    found.push({ epoch, blockRoot, stateRoot: toHex(root) });
  }
  return found;
}

/** A live chain hardly ever misses a whole epoch. */
export function isFarPastBlock({ slot, header }: CatalogState, slotsPerEpoch: number): boolean {
  return header !== undefined && slot - header.slot >= slotsPerEpoch;
}

function weightOf(found: Flaw[]): number {
  return found.reduce((sum, flaw) => sum + flaws[flaw].weight, 0);
}

function subject({ file, slot, header }: CatalogState): Record<string, unknown> {
  return { path: file.path, slot, block_slot: header?.slot };
}
