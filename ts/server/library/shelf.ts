// The states that are in memory: each loaded once, within a budget, and kept while anyone reads it.

import { CressetError } from "../../error.ts";
import type { BeaconStateView } from "../../state/index.ts";
import type { Log } from "../log.ts";
import type { CatalogState } from "./catalog.ts";
import type { Forecast } from "./forecasts.ts";

export type Source = CatalogState | Forecast;

export interface Hold {
  state: BeaconStateView;
  release(): void;
}

interface Place {
  source: Source;
  loading: Promise<BeaconStateView>;
  state?: BeaconStateView;
  /** Zero until the state is loaded. */
  bytes: number;
  /** Those who read the state, and those who wait for it. */
  users: number;
  usedAtMs: number;
}

/** The tops of the trees, the index of public keys and three shufflings add up to a half. */
const memoryPerByte = 1.5;
/** Long enough for small responses to end, and short enough to tell a client to come back. */
const roomWaitMs = 2000;

export class Shelf {
  loads = 0;
  evictions = 0;
  private readonly places = new Map<Source, Place>();
  /** Loads take turns: one uses every core, and several would fill the thread pool. */
  private lastTurn: Promise<unknown> = Promise.resolve();
  private loadedAtMs = 0;
  private onRelease: (() => void) | undefined;
  private closed = false;

  /** `load` throws `too_large` for a state of more than `sizeMax` bytes. */
  constructor(
    private readonly budget: number,
    private readonly load: (source: Source, sizeMax: number) => Promise<BeaconStateView>,
    private readonly log: Log,
  ) {}

  get bytes(): number {
    return [...this.places.values()].reduce((sum, place) => sum + place.bytes, 0);
  }

  get loaded(): { source: Source; state: BeaconStateView }[] {
    return [...this.places.values()].flatMap(({ source, state }) =>
      state ? { source, state } : [],
    );
  }

  isLoaded(source: Source): boolean {
    return this.places.get(source)?.state !== undefined;
  }

  /** Whether the budget has room for `count` states of `size` bytes, were it empty. */
  couldHold(count: number, size: number): boolean {
    return count * Math.floor(size * memoryPerByte) <= this.budget;
  }

  /** @throws CressetError `over_budget`, `closed`, what `load` throws, or the signal's reason. */
  async hold(source: Source, signal?: AbortSignal): Promise<Hold> {
    signal?.throwIfAborted();
    this.requireOpen();
    const place = this.places.get(source) ?? this.enqueue(source);
    place.users += 1;
    let released = false;
    const release = (): void => {
      if (released) return;
      released = true;
      place.users -= 1;
      place.usedAtMs = performance.now();
      if (this.closed) this.dropIdle(() => true);
      this.onRelease?.();
    };
    try {
      return { state: place.state ?? (await unlessAborted(place.loading, signal)), release };
    } catch (error) {
      release();
      throw error;
    }
  }

  /** Closes the states that nobody reads and that `unwanted` picks. */
  dropIdle(unwanted: (source: Source, idleMs: number) => boolean): void {
    for (const place of this.idle()) {
      if (unwanted(place.source, performance.now() - place.usedAtMs)) this.drop(place);
    }
  }

  /** A state that is still read is closed by its last release. */
  async close(): Promise<void> {
    this.closed = true;
    this.onRelease?.();
    await this.lastTurn;
    this.dropIdle(() => true);
  }

  private enqueue(source: Source): Place {
    const loading = this.lastTurn.then(() => this.fill(place));
    const place: Place = { source, loading, bytes: 0, users: 0, usedAtMs: performance.now() };
    this.lastTurn = loading.catch(() => {});
    this.places.set(source, place);
    return place;
  }

  private async fill(place: Place): Promise<BeaconStateView> {
    const sizeMax = Math.floor(this.budget / memoryPerByte);
    const askedAtMs = place.usedAtMs;
    let state: BeaconStateView | undefined;
    try {
      // A size that is only a guess must not refuse a state that would fit.
      const size = Math.min(place.source.size, sizeMax);
      await this.makeRoom(place, size, Math.max(askedAtMs, this.loadedAtMs) + roomWaitMs);
      state = await this.load(place.source, Math.max(sizeMax, 1));
      this.loads += 1;
      this.loadedAtMs = performance.now();
      place.source.size = state.serializedSize();
      if (!this.evictFor(place.source.size)) throw this.full(place.source);
      place.bytes = Math.floor(place.source.size * memoryPerByte);
      place.state = state;
      return state;
    } catch (error) {
      state?.close();
      this.places.delete(place.source);
      throw error;
    }
  }

  private async makeRoom(place: Place, size: number, deadlineMs: number): Promise<void> {
    for (;;) {
      this.requireOpen();
      if (place.users === 0) throw new CressetError("closed", "Nobody waits for the state now.");
      if (this.evictFor(size)) return;
      if (performance.now() >= deadlineMs) throw this.full(place.source);
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.onRelease = resolve;
        timer = setTimeout(resolve, deadlineMs - performance.now());
      });
      clearTimeout(timer);
    }
  }

  /** Closes the least recently used states, or none if even all the idle ones leave no room. */
  private evictFor(size: number): boolean {
    const idle = this.idle().sort((a, b) => a.usedAtMs - b.usedAtMs);
    let excess = this.bytes + Math.floor(size * memoryPerByte) - this.budget;
    if (excess > idle.reduce((sum, place) => sum + place.bytes, 0)) return false;
    for (const place of idle) {
      if (excess <= 0) break;
      excess -= place.bytes;
      this.evictions += 1;
      this.drop(place);
      this.log("debug", "state_evicted", { slot: place.source.slot });
    }
    return true;
  }

  private idle(): Place[] {
    return [...this.places.values()].filter((place) => place.state && place.users === 0);
  }

  private drop(place: Place): void {
    this.places.delete(place.source);
    place.state?.close();
  }

  private full({ slot }: Source): CressetError {
    const message = `The state of slot ${slot} does not fit in memory beside those being read.`;
    return new CressetError("over_budget", `${message} Try again shortly.`);
  }

  private requireOpen(): void {
    if (this.closed) throw new CressetError("closed", "The library of states is closed.");
  }
}

function unlessAborted<Result>(pending: Promise<Result>, signal?: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    signal?.addEventListener("abort", abort, { once: true });
    pending.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}
