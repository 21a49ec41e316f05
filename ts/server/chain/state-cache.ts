// The states that are in memory: each loaded once, within a budget, and kept while anyone reads it.

import { CressetError } from "../../error.ts";
import type { BeaconStateView } from "../../state/index.ts";
import type { Log } from "../log.ts";
import { chargeOf, Footprint, memoryPerByte } from "./footprint.ts";
import type { CacheStats, Hold } from "./source.ts";

export interface Recipe {
  /** A file's identity, or `${blockRoot}@${slot}`. */
  key: string;
  slot: number;
  /** SSZ bytes of a state that is read from a file; absent for a view derived from `base`. */
  size?: number;
  /** Held by the cache before `load` takes its turn, and released after. */
  base?: Recipe;
  /** Throws `too_large` for a file's state of more than `sizeMax` bytes. */
  load(base: BeaconStateView | undefined, sizeMax: number): Promise<BeaconStateView>;
}

/** A head that is read from a file, and that the cache's owner does not hold all the time. */
export type HeadRoom = () => { key: string; size: number } | undefined;

interface Entry {
  key: string;
  slot: number;
  loading?: Promise<BeaconStateView>;
  state?: BeaconStateView;
  /** Room that is set aside while it loads. */
  reserved: number;
  /** What it added when it came, as a guess at what closing it frees. */
  added: number;
  /** Those who read the state, and those who wait for it. */
  users: number;
  usedAtMs: number;
  /** How each reader that can be cut off is told to go. */
  giveUps: Map<unknown, () => void>;
}

type Loaded = Entry & { state: BeaconStateView };

/** Long enough for small responses to end, and short enough to tell a client to come back. */
const roomWaitMs = 2000;
/** A response that is cut off lets go of its state as soon as its route has returned. */
const reclaimWaitMs = 10_000;
/** Of its base's size, what a running replay holds: balances, participation and shufflings. */
const replayShare = 0.25;

export class StateCache {
  private loads = 0;
  private evictions = 0;
  private readonly entries = new Map<string, Entry>();
  private readonly footprint = new Footprint();
  /** Files take turns, as reading one uses every core. Replays take theirs block by block. */
  private lastTurn: Promise<unknown> = Promise.resolve();
  private replayCount = 0;
  private loadedAtMs = 0;
  private readonly waiters = new Set<() => void>();
  private reclaimTimer: NodeJS.Timeout | undefined;
  /** Readers keep it over its budget, so each release is a chance to evict. */
  private isOver = false;
  private closed = false;

  constructor(
    private readonly budget: number,
    private readonly log: Log,
    private readonly head: HeadRoom = () => undefined,
  ) {}

  /** Whether it is in memory now. */
  has(key: string): boolean {
    return this.entries.get(key)?.state !== undefined;
  }

  /** @throws CressetError `over_budget`, `closed`, what `load` throws, or the signal's reason. */
  async hold(recipe: Recipe, signal?: AbortSignal): Promise<Hold> {
    signal?.throwIfAborted();
    this.requireOpen();
    const entry = this.entries.get(recipe.key) ?? this.enter(recipe);
    const use = this.use(entry);
    try {
      if (entry.state !== undefined) return { state: entry.state, ...use };
      entry.loading ??= this.fill(entry, recipe);
      return { state: await unlessAborted(entry.loading, signal), ...use };
    } catch (error) {
      use.release();
      throw error;
    }
  }

  holdLoaded(key: string): Hold | undefined {
    const entry = this.entries.get(key);
    return entry?.state && { state: entry.state, ...this.use(entry) };
  }

  /**
   * Takes over a view that was made elsewhere, and closes it if the key has one already. It never
   * waits or refuses: readers who keep the cache over its budget are cut off in a while.
   */
  adopt(key: string, slot: number, view: BeaconStateView): Hold {
    const entry = this.entries.get(key) ?? this.enter({ key, slot });
    const hold = { state: this.settle(entry, view), ...this.use(entry) };
    this.trim();
    return hold;
  }

  /** Closes the states that nobody reads and that `unwanted` picks. */
  dropIdle(unwanted: (entry: { key: string; slot: number; idleMs: number }) => boolean): void {
    for (const entry of this.loaded()) {
      const { key, slot, users, usedAtMs } = entry;
      const idleMs = performance.now() - usedAtMs;
      if (users === 0 && unwanted({ key, slot, idleMs })) this.drop(entry);
    }
  }

  stats(): CacheStats {
    const { budget, loads, evictions } = this;
    return { loaded: this.loaded().length, bytes: this.footprint.bytes, budget, loads, evictions };
  }

  /** A state that is still read is closed by its last release. Its owner aborts any replay. */
  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.reclaimTimer);
    this.wake();
    await Promise.allSettled([...this.entries.values()].map(({ loading }) => loading));
    this.dropIdle(() => true);
  }

  private enter({ key, slot }: Pick<Recipe, "key" | "slot">): Entry {
    const usedAtMs = performance.now();
    const entry = { key, slot, reserved: 0, added: 0, users: 0, usedAtMs, giveUps: new Map() };
    this.entries.set(key, entry);
    return entry;
  }

  private use(entry: Entry): Omit<Hold, "state"> {
    entry.users += 1;
    if (entry.state !== undefined) entry.usedAtMs = performance.now();
    let released = false;
    const release = (): void => {
      if (released) return;
      released = true;
      entry.users -= 1;
      entry.giveUps.delete(release);
      entry.usedAtMs = performance.now();
      if (this.closed) this.dropIdle(() => true);
      else if (this.isOver && entry.users === 0) this.isOver = !this.evictFor(0);
      this.wake();
    };
    const onReclaim = (giveUp: () => void): void => {
      if (!released) entry.giveUps.set(release, giveUp);
    };
    return { release, onReclaim };
  }

  private async fill(entry: Entry, recipe: Recipe): Promise<BeaconStateView> {
    try {
      const { base } = recipe;
      return await (base ? this.derive(entry, recipe, base) : this.readInTurn(entry, recipe));
    } catch (error) {
      // It was adopted meanwhile.
      if (entry.state !== undefined) return entry.state;
      this.forget(entry);
      throw error;
    } finally {
      entry.reserved = 0;
      this.wake();
    }
  }

  private readInTurn(entry: Entry, recipe: Recipe): Promise<BeaconStateView> {
    const askedAtMs = entry.usedAtMs;
    const reading = this.lastTurn.then(async () => {
      const sizeMax = Math.floor(this.budget / memoryPerByte);
      // A size that is only a guess must not refuse a state that would fit.
      const guess = chargeOf(Math.min(recipe.size ?? 0, sizeMax));
      await this.reserve(entry, guess, Math.max(askedAtMs, this.loadedAtMs) + roomWaitMs);
      const view = await recipe.load(undefined, Math.max(sizeMax, 1));
      this.loads += 1;
      this.loadedAtMs = performance.now();
      try {
        const charge = chargeOf(view.serializedSize());
        if (charge > guess) await this.reserve(entry, charge, performance.now());
        return this.settle(entry, view);
      } catch (error) {
        view.close();
        throw error;
      }
    });
    this.lastTurn = reading.catch(() => {});
    return reading;
  }

  /** What a replay adds is known only afterwards, so a lone one needs no room set aside. */
  private async derive(entry: Entry, recipe: Recipe, base: Recipe): Promise<BeaconStateView> {
    const { state, release } = await this.hold(base);
    const share = this.replayCount === 0 ? 0 : replayShare;
    this.replayCount += 1;
    let view: BeaconStateView;
    try {
      const guess = Math.floor(share * state.serializedSize());
      if (guess > 0 || this.cuttable().length > 0) {
        await this.reserve(entry, guess, performance.now() + roomWaitMs);
      }
      view = await recipe.load(state, Infinity);
    } finally {
      this.replayCount -= 1;
      release();
    }
    this.loads += 1;
    const settled = this.settle(entry, view);
    // The work is paid for, so it is served even without room. The next replay then has to wait.
    this.isOver = !this.evictFor(0);
    return settled;
  }

  /** Returns the entry's view, which is `view` unless it had one. */
  private settle(entry: Entry, view: BeaconStateView): BeaconStateView {
    entry.reserved = 0;
    if (entry.state !== undefined) {
      if (entry.state !== view) view.close();
      return entry.state;
    }
    entry.added = this.footprint.add(view);
    entry.state = view;
    return view;
  }

  /** Past the deadline the head cuts off readers of other states, and waits for them to go. */
  private async reserve(entry: Entry, bytes: number, deadlineMs: number): Promise<void> {
    entry.reserved = 0;
    for (;;) {
      this.requireOpen();
      if (entry.users === 0) throw new CressetError("closed", "Nobody waits for the state now.");
      if (this.evictFor(bytes, entry.key)) break;
      const lateMs = performance.now() - deadlineMs;
      if (lateMs >= 0) {
        if (entry.key !== this.head()?.key || lateMs >= reclaimWaitMs) throw full(entry);
        this.reclaim(bytes);
      }
      await this.nextChange(lateMs < 0 ? -lateMs : reclaimWaitMs - lateMs);
    }
    entry.reserved = bytes;
  }

  /**
   * Closes the least recently used states, or none if even all the idle ones leave no room. The
   * head's room is kept for it, loaded or not, unless the two states can only take turns.
   */
  private evictFor(bytes: number, key?: string): boolean {
    const head = this.head();
    const fitsBeside = head !== undefined && chargeOf(head.size) + bytes <= this.budget;
    const kept = fitsBeside && head.key !== key ? head : undefined;
    const keptEntry = kept && this.entries.get(kept.key);
    const isCounted = kept === undefined || keptEntry?.state || keptEntry?.reserved;
    const reserved = [...this.entries.values()].reduce((sum, each) => sum + each.reserved, 0);
    const room = this.budget - bytes - reserved - (isCounted ? 0 : chargeOf(kept.size));
    if (this.footprint.bytes <= room) return true;
    const stays = (each: Entry): boolean => each.users > 0 || each === keptEntry;
    const loaded = this.loaded();
    const staying = loaded.filter(stays).map(({ state }) => state);
    if (bytes > 0 && this.footprint.leastWith(staying) > room) return false;
    for (const idle of byAge(loaded.filter((each) => !stays(each)))) {
      if (!this.footprint.isWorthClosing(idle.state, staying)) continue;
      this.evictions += 1;
      this.drop(idle);
      this.log("debug", "state_evicted", { slot: idle.slot });
      if (this.footprint.bytes <= room) return true;
    }
    return false;
  }

  /** Gets back within the budget: now by eviction, or in a while by cutting readers off. */
  private trim(): void {
    this.isOver = !this.evictFor(0);
    if (!this.isOver || this.closed) {
      clearTimeout(this.reclaimTimer);
      this.reclaimTimer = undefined;
      return;
    }
    this.reclaimTimer ??= setTimeout(() => {
      this.reclaimTimer = undefined;
      if (!this.evictFor(0) && this.reclaim(0)) this.trim();
    }, roomWaitMs).unref();
  }

  /** Cuts off the readers of as few states as leave room, the stalest first. False if of none. */
  private reclaim(bytes: number): boolean {
    const idleBytes = this.loaded().reduce((sum, it) => sum + (it.users === 0 ? it.added : 0), 0);
    let excess = this.footprint.bytes - (bytes > 0 ? idleBytes : 0) + bytes - this.budget;
    const cuttable = this.cuttable();
    for (const entry of byAge(cuttable)) {
      if (excess <= 0) break;
      excess -= entry.added;
      for (const giveUp of [...entry.giveUps.values()]) giveUp();
    }
    return cuttable.length > 0;
  }

  /** It frees nothing to cut off only some of a state's readers, or those of the head. */
  private cuttable(): Loaded[] {
    const headKey = this.head()?.key;
    return this.loaded().filter(
      ({ key, users, giveUps }) => users > 0 && giveUps.size === users && key !== headKey,
    );
  }

  private nextChange(waitMs: number): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.waiters.delete(end);
        resolve();
      };
      const timer = setTimeout(end, waitMs);
      this.waiters.add(end);
    });
  }

  private wake(): void {
    for (const end of this.waiters) end();
  }

  private loaded(): Loaded[] {
    return [...this.entries.values()].filter((it): it is Loaded => it.state !== undefined);
  }

  private drop(entry: Loaded): void {
    this.forget(entry);
    this.footprint.close(entry.state);
  }

  private forget(entry: Entry): void {
    if (this.entries.get(entry.key) === entry) this.entries.delete(entry.key);
  }

  private requireOpen(): void {
    if (this.closed) throw new CressetError("closed", "The cache of states is closed.");
  }
}

function full({ slot }: Entry): CressetError {
  const message = `The state of slot ${slot} does not fit in memory beside those being read.`;
  return new CressetError("over_budget", `${message} Try again shortly.`);
}

function byAge(entries: Loaded[]): Loaded[] {
  return entries.sort((a, b) => a.usedAtMs - b.usedAtMs);
}

function unlessAborted<Result>(pending: Promise<Result>, signal?: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    signal?.addEventListener("abort", abort, { once: true });
    pending.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}
