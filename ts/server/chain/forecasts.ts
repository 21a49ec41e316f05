// The head, advanced through empty slots. Each such view takes a place on the shelf like a file's.

import { CressetError } from "../../error.ts";
import type { BeaconStateView } from "../../state/index.ts";
import type { CatalogState } from "../library/catalog.ts";
import type { Hold, Shelf } from "../library/shelf.ts";
import type { Log } from "../log.ts";
import { why } from "./faults.ts";

export interface Forecast {
  origin: CatalogState;
  slot: number;
  /** Counted in full, beside its origin: the upgrade to Gloas copies nearly all of a state. */
  size: number;
}

/** How many epochs the head may be advanced. */
export const reachEpochs = 8;

/** Any other failure is a fault of the head's, which a client must not take for its own. */
const clientCodes = new Set<unknown>([
  "config_required",
  "invalid_config",
  "unknown_fork",
  "out_of_memory",
  "closed",
]);

export class Forecasts {
  /** The shelf knows a state by its source's identity. There are at most `reachEpochs` a head. */
  private readonly byOrigin = new WeakMap<CatalogState, Forecast[]>();

  constructor(
    private readonly shelf: Shelf,
    private readonly closing: AbortSignal,
    private readonly log: Log,
  ) {}

  /** The origin, or the furthest of its forecasts in memory that is not past `slot`. */
  nearest(origin: CatalogState, slot: number): CatalogState | Forecast {
    const ready = (this.byOrigin.get(origin) ?? []).filter(
      (forecast) => forecast.slot <= slot && this.shelf.isLoaded(forecast),
    );
    return ready.sort((a, b) => b.slot - a.slot)[0] ?? origin;
  }

  /** The caller holds `origin` meanwhile: a load cannot wait for another, as they take turns. */
  hold(origin: CatalogState, slot: number, signal?: AbortSignal): Promise<Hold> {
    const known = this.byOrigin.get(origin) ?? [];
    const found = known.find((forecast) => forecast.slot === slot);
    const forecast = found ?? { origin, slot, size: origin.size };
    if (found === undefined) this.byOrigin.set(origin, [...known, forecast]);
    return this.shelf.hold(forecast, signal);
  }

  async load({ origin, slot }: Forecast): Promise<BeaconStateView> {
    const source = this.nearest(origin, slot);
    if (!this.shelf.isLoaded(source)) {
      throw new CressetError("over_budget", "The head was evicted just now. Try again shortly.");
    }
    const startMs = performance.now();
    const { state, release } = await this.shelf.hold(source);
    try {
      const advanced = await state.processSlotsAsync(slot, { signal: this.closing });
      const duration_ms = Math.round(performance.now() - startMs);
      this.log("info", "state_advanced", { from: source.slot, slot, duration_ms });
      return advanced;
    } catch (cause) {
      const { code, reason } = why(cause);
      if (clientCodes.has(code)) throw cause;
      throw new Error(`The head cannot be advanced to slot ${slot}: ${reason}`, { cause });
    } finally {
      release();
    }
  }
}
