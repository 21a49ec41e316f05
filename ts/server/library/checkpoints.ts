// Chooses the state that `finalized` names, and warns of states that clients cannot sync from.

import type { Log } from "../log.ts";
import { findBlock } from "./blocks.ts";
import type { Catalog, CatalogState } from "./catalog.ts";

/** What keeps a client from syncing. Each outweighs all those after it together. */
const flaws = {
  genesis: { weight: 8, text: "it is the genesis state" },
  forecast: { weight: 4, text: "it may be a forecast, which no real block follows" },
  unaligned: { weight: 2, text: "it is not of an epoch's first slot, which Nimbus needs" },
  blockless: { weight: 1, text: "no file has its block, which Lighthouse and Prysm need" },
};

type Flaw = keyof typeof flaws;

export class Checkpoints {
  private choice: { among: unknown; state: Promise<CatalogState | undefined> } | undefined;
  private lastReport = "";
  private readonly warnedOf = new WeakSet<CatalogState>();

  /** `examine` loads a state, for what its file's start did not tell. */
  constructor(
    private readonly catalog: Catalog,
    private readonly examine: (state: CatalogState) => Promise<void>,
    private readonly log: Log,
  ) {}

  /** The newest of the states with the least flaws. It is chosen again when the files change. */
  finalized(slotsPerEpoch: number): Promise<CatalogState | undefined> {
    if (this.choice?.among === this.catalog.states) return this.choice.state;
    const choice = { among: this.catalog.states, state: this.choose(slotsPerEpoch) };
    choice.state.catch(() => {
      if (this.choice === choice) this.choice = undefined;
    });
    this.choice = choice;
    return choice.state;
  }

  /** Once for each state. */
  warnOfForecasts(slotsPerEpoch: number): void {
    for (const state of this.catalog.states) {
      if (!isFarPastBlock(state, slotsPerEpoch) || this.warnedOf.has(state)) continue;
      this.warnedOf.add(state);
      this.log("warn", "state_far_past_block", {
        ...subject(state),
        reason: "an epoch or more has no block, so it may be a forecast from `cresset advance`.",
      });
    }
  }

  private async choose(slotsPerEpoch: number): Promise<CatalogState | undefined> {
    let best: { state: CatalogState; found: Flaw[] } | undefined;
    for (const state of this.catalog.states) {
      const toBeat = best === undefined ? Infinity : weightOf(best.found);
      // Most states lose by what the catalog knows, with no file read.
      if (weightOf(this.plainFlaws(state, slotsPerEpoch)) >= toBeat) continue;
      if (state.header === undefined) await this.examine(state);
      const found = await this.allFlaws(state, slotsPerEpoch);
      if (weightOf(found) < toBeat && this.catalog.has(state)) best = { state, found };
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
    if (header && this.catalog.blockFiles(header.slot).length === 0) found.push("blockless");
    return found;
  }

  private async allFlaws(state: CatalogState, slotsPerEpoch: number): Promise<Flaw[]> {
    const found = new Set(this.plainFlaws(state, slotsPerEpoch));
    const { header } = state;
    if (header === undefined) return [...found, "blockless"];
    const own = await findBlock(this.catalog, header.slot, this.log);
    if (own?.parentRoot !== header.parentRoot) found.add("blockless");
    // A block in a slot that the state takes for empty shows that the chain went another way.
    for (let slot = header.slot + 1; slot <= state.slot && !found.has("forecast"); slot++) {
      if ((await findBlock(this.catalog, slot, this.log)) !== undefined) found.add("forecast");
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

/** A live chain hardly ever misses a whole epoch. */
function isFarPastBlock({ slot, header }: CatalogState, slotsPerEpoch: number): boolean {
  return header !== undefined && slot - header.slot >= slotsPerEpoch;
}

function weightOf(found: Flaw[]): number {
  return found.reduce((sum, flaw) => sum + flaws[flaw].weight, 0);
}

function subject({ file, slot, header }: CatalogState): Record<string, unknown> {
  return { path: file.path, slot, block_slot: header?.slot };
}
