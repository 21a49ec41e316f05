// The head, advanced through empty slots. Each such view is in the cache beside the head.

import type { BeaconStateView } from "../../state/index.ts";
import type { Log } from "../log.ts";
import { isConfigFault, why } from "./faults.ts";
import type { Network } from "./network.ts";
import { replayTo } from "./replayer.ts";
import type { Hold } from "./source.ts";
import type { Recipe, StateCache } from "./state-cache.ts";

type Origin = Pick<Recipe, "key" | "slot">;

/** How many epochs the head may be advanced. */
export const reachEpochs = 8;

const keyPrefix = "forecast of ";

export class Forecasts {
  constructor(
    private readonly cache: StateCache,
    private readonly network: Network,
    private readonly closing: AbortSignal,
    private readonly log: Log,
  ) {}

  /** The origin's slot, or that of the furthest of its forecasts in memory up to `slot`. */
  startOf(origin: Origin, slot: number): number {
    for (let start = slot; start > origin.slot; start -= this.network.slotsPerEpoch) {
      if (this.cache.has(keyOf(origin, start))) return start;
    }
    return origin.slot;
  }

  /** `slot` is the first of an epoch. */
  hold(origin: Recipe, slot: number, signal?: AbortSignal): Promise<Hold> {
    const recipeOf = (at: number, base: Recipe): Recipe => ({
      key: keyOf(origin, at),
      slot: at,
      base,
      load: (state) => this.advance(state as BeaconStateView, at),
    });
    const start = this.startOf(origin, slot);
    const base = start === origin.slot ? origin : recipeOf(start, origin);
    return this.cache.hold(recipeOf(slot, base), signal);
  }

  /** Closes the idle forecasts of any other state. */
  keepOnly(origin: Origin | undefined): void {
    this.cache.dropIdle(
      ({ key, slot }) => key.startsWith(keyPrefix) && key !== (origin && keyOf(origin, slot)),
    );
  }

  private async advance(state: BeaconStateView, slot: number): Promise<BeaconStateView> {
    const startMs = performance.now();
    try {
      const advanced = await replayTo(state, [], slot, this.closing);
      const duration_ms = Math.round(performance.now() - startMs);
      this.log("info", "state_advanced", { from: state.slot, slot, duration_ms });
      return advanced;
    } catch (cause) {
      const { code, reason } = why(cause);
      if (isConfigFault(cause) || code === "out_of_memory" || code === "closed") throw cause;
      // It is a fault of the head's, which a client must not take for its own.
      throw new Error(`The head cannot be advanced to slot ${slot}: ${reason}`, { cause });
    }
  }
}

function keyOf(origin: Origin, slot: number): string {
  return `${keyPrefix}${origin.key}@${slot}`;
}
