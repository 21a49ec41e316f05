// How to make the state of any slot in the history: from the nearest one in memory or on disk.

import { statSync } from "node:fs";
import { CressetError } from "../../error.ts";
import { BeaconStateView, type StateOptions } from "../../state/index.ts";
import { unreadable, why } from "../chain/faults.ts";
import { replayTo } from "../chain/replayer.ts";
import type { Work } from "../chain/source.ts";
import type { Recipe, StateCache } from "../chain/state-cache.ts";
import type { Log } from "../log.ts";
import { isDamage } from "./disk.ts";
import type { History, Stored } from "./history.ts";

/** A state is named by its latest block and its own slot. */
export const keyOf = ({ root, slot }: Stored): string => `${root}@${slot}`;

interface Plan {
  start: Stored;
  blocks: Stored[];
}

interface Parts {
  history: History;
  cache: StateCache;
  stateOptions: StateOptions;
  slotsPerEpoch: number;
  signal: AbortSignal;
  log: Log;
}

export class Recipes {
  constructor(private readonly parts: Parts) {}

  /**
   * The canonical state of `slot`, or past the head a forecast.
   *
   * @throws CressetError `not_retained`.
   */
  placeOf(slot: number): Stored {
    const { history } = this.parts;
    const saved = history.states.find((state) => state.slot === slot);
    if (saved !== undefined) return saved;
    const block = history.blocks[history.positionAt(slot)];
    const { firstSlot } = history.record;
    if (block !== undefined && slot >= firstSlot) return { slot, root: block.root };
    const message = `The states here start at slot ${firstSlot}, after slot ${slot}.`;
    throw new CressetError("not_retained", message);
  }

  /** The earliest state that is to be had after `block`, and to which its child applies. */
  placeAfter(block: Stored): Stored {
    const { states, record } = this.parts.history;
    if (block.slot >= record.firstSlot) return block;
    return states.find(({ root }) => root === block.root) ?? this.placeOf(block.slot);
  }

  workFor(place: Stored): Work {
    if (this.parts.cache.has(keyOf(place))) return { blocks: 0, epochs: 0 };
    const { start, blocks } = this.plan(place);
    const epochOf = ({ slot }: Stored): number => Math.floor(slot / this.parts.slotsPerEpoch);
    return { blocks: blocks.length, epochs: epochOf(place) - epochOf(start) };
  }

  recipeFor(place: Stored): Recipe {
    const { history, signal, log } = this.parts;
    const [key, { slot }] = [keyOf(place), place];
    if (history.states.some((state) => keyOf(state) === key)) return this.fromFile(place);
    // Most states that are asked for are in memory, and need no plan.
    let plan: Plan | undefined;
    const planned = (): Plan => (plan ??= this.plan(place));
    const baseOf = (): Recipe => this.recipeFor(planned().start);
    async function* read(): AsyncGenerator<Uint8Array> {
      for (const block of planned().blocks) yield await history.readBlock(block);
    }
    return {
      key,
      slot,
      get base(): Recipe {
        return baseOf();
      },
      load: (base) =>
        replayTo(base as BeaconStateView, read(), slot, signal).catch((error) => {
          // A damaged file is the fault of neither a client nor an upstream.
          if (!isDamage(error)) throw error;
          log("error", "load_failed", { slot, ...why(error) });
          throw unreadable(`The state of slot ${slot}`);
        }),
    };
  }

  private plan(place: Stored): Plan {
    const { history, cache } = this.parts;
    const saved = history.states.findLast(({ slot }) => slot <= place.slot);
    const last = history.positionAt(place.slot);
    if (saved === undefined || history.blocks[last]?.root !== place.root) {
      throw unreadable(`The state of slot ${place.slot}, which has just left the history,`);
    }
    for (let position = last; ; position--) {
      const block = history.blocks[position] as Stored;
      const isReady = block.slot < place.slot && cache.has(keyOf(block));
      const start = block.slot <= saved.slot ? saved : isReady ? block : undefined;
      if (start !== undefined) {
        return { start, blocks: history.blocks.slice(position + 1, last + 1) };
      }
    }
  }

  private fromFile(place: Stored): Recipe {
    const { history, stateOptions, log } = this.parts;
    const path = history.pathOf("state", place);
    const load = async (): Promise<BeaconStateView> => {
      try {
        const state = await BeaconStateView.open(path, stateOptions);
        await state.hashTreeRootAsync();
        return state;
      } catch (error) {
        log("error", "load_failed", { path, slot: place.slot, ...why(error) });
        throw unreadable(`The state of slot ${place.slot}`);
      }
    };
    return {
      key: keyOf(place),
      slot: place.slot,
      get size(): number {
        return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
      },
      load,
    };
  }
}
