// The states that are in memory: each loaded once, within a budget, and kept while anyone reads it.

import { CressetError } from "../../error.ts";
import type { BeaconStateView } from "../../state/index.ts";
import type { Forecast } from "../chain/forecasts.ts";
import type { Log } from "../log.ts";
import type { CatalogState } from "./catalog.ts";

export type Source = CatalogState | Forecast;

export interface Hold {
  state: BeaconStateView;
  release(): void;
  /** Has `giveUp`, which must lead to `release`, called if the head needs this state's room. */
  onReclaim(giveUp: () => void): void;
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
  /** How each reader that can be cut off is told to go. */
  giveUps: Map<unknown, () => void>;
}

/** The tops of the trees, the index of public keys and three shufflings add up to a half. */
const memoryPerByte = 1.5;
/** Long enough for small responses to end, and short enough to tell a client to come back. */
const roomWaitMs = 2000;
/** A response that is cut off lets go of its state as soon as its route has returned. */
const reclaimWaitMs = 10_000;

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
    private readonly head: () => CatalogState | undefined,
    private readonly log: Log,
  ) {}

  get bytes(): number {
    return bytesOf([...this.places.values()]);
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
    return count * charge(size) <= this.budget;
  }

  /** @throws CressetError `over_budget`, `closed`, what `load` throws, or the signal's reason. */
  async hold(source: Source, signal?: AbortSignal): Promise<Hold> {
    signal?.throwIfAborted();
    this.requireOpen();
    const place = this.places.get(source) ?? this.enqueue(source);
    place.users += 1;
    if (place.state !== undefined) place.usedAtMs = performance.now();
    let released = false;
    const release = (): void => {
      if (released) return;
      released = true;
      place.users -= 1;
      place.giveUps.delete(release);
      place.usedAtMs = performance.now();
      if (this.closed) this.dropIdle(() => true);
      this.onRelease?.();
    };
    const onReclaim = (giveUp: () => void): void => {
      if (!released) place.giveUps.set(release, giveUp);
    };
    try {
      const state = place.state ?? (await unlessAborted(place.loading, signal));
      return { state, release, onReclaim };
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
    const usedAtMs = performance.now();
    const place: Place = { source, loading, bytes: 0, users: 0, usedAtMs, giveUps: new Map() };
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
      if (!this.evictFor(place.source, place.source.size)) {
        await this.makeRoom(place, place.source.size, performance.now());
      }
      place.bytes = charge(place.source.size);
      place.state = state;
      return state;
    } catch (error) {
      state?.close();
      this.places.delete(place.source);
      throw error;
    }
  }

  /** Past the deadline the head cuts off readers of other states, and waits for them to go. */
  private async makeRoom(place: Place, size: number, deadlineMs: number): Promise<void> {
    for (;;) {
      this.requireOpen();
      if (place.users === 0) throw new CressetError("closed", "Nobody waits for the state now.");
      if (this.evictFor(place.source, size)) return;
      const lateMs = performance.now() - deadlineMs;
      if (lateMs >= 0) {
        const isHead = place.source === this.head();
        if (!isHead || lateMs >= reclaimWaitMs) throw this.full(place.source);
        this.reclaim(size);
      }
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.onRelease = resolve;
        timer = setTimeout(resolve, lateMs < 0 ? -lateMs : reclaimWaitMs - lateMs);
      });
      clearTimeout(timer);
    }
  }

  /**
   * Closes the least recently used states, or none if even all the idle ones leave no room. The
   * head's room is kept for it, loaded or not, unless the two states can only take turns.
   */
  private evictFor(source: Source, size: number): boolean {
    const head = this.head();
    const fitsBeside = head !== undefined && charge(head.size) + charge(size) <= this.budget;
    const kept = fitsBeside && source !== head ? head : undefined;
    const reserved = kept === undefined || this.isLoaded(kept) ? 0 : charge(kept.size);
    const excess = (): number => this.bytes + reserved + charge(size) - this.budget;
    if (excess() <= 0) return true;
    const idle = byAge(this.idle().filter((place) => place.source !== kept));
    if (excess() > bytesOf(idle)) return false;
    for (const place of idle) {
      if (excess() <= 0) break;
      this.evictions += 1;
      this.drop(place);
      this.log("debug", "state_evicted", { slot: place.source.slot });
    }
    return true;
  }

  /** Cuts off the readers of as few states as leave room for `size` bytes, the stalest first. */
  private reclaim(size: number): void {
    let excess = this.bytes - bytesOf(this.idle()) + charge(size) - this.budget;
    for (const place of byAge([...this.places.values()])) {
      if (excess <= 0) break;
      if (place.giveUps.size === 0) continue;
      excess -= place.bytes;
      for (const giveUp of [...place.giveUps.values()]) giveUp();
    }
  }

  /** A forecast keeps its origin's bytes alive, so the origin counts for as long as it is read. */
  private idle(): Place[] {
    const places = [...this.places.values()];
    const read = places.filter((place) => place.state && place.users > 0);
    const origins = new Set<unknown>(read.map(originOf));
    return places.filter((it) => it.state && it.users === 0 && !origins.has(it.source));
  }

  /** Its forecasts go with it, or closing it would free nothing. */
  private drop(dropped: Place): void {
    for (const place of this.places.values()) {
      if (place.state === undefined) continue;
      if (place !== dropped && originOf(place) !== dropped.source) continue;
      this.places.delete(place.source);
      place.state.close();
    }
  }

  private full({ slot }: Source): CressetError {
    const message = `The state of slot ${slot} does not fit in memory beside those being read.`;
    return new CressetError("over_budget", `${message} Try again shortly.`);
  }

  private requireOpen(): void {
    if (this.closed) throw new CressetError("closed", "The library of states is closed.");
  }
}

function charge(size: number): number {
  return Math.floor(size * memoryPerByte);
}

function bytesOf(places: Place[]): number {
  return places.reduce((sum, place) => sum + place.bytes, 0);
}

function byAge(places: Place[]): Place[] {
  return places.sort((a, b) => a.usedAtMs - b.usedAtMs);
}

function originOf({ source }: Place): CatalogState | undefined {
  return "origin" in source ? source.origin : undefined;
}

function unlessAborted<Result>(pending: Promise<Result>, signal?: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    signal?.addEventListener("abort", abort, { once: true });
    pending.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}
