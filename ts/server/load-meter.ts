// Prices the loading of states by the processor time that it takes, which no request can foretell.

import { costOfTime } from "./costs.ts";

export interface Turn {
  /** Whether a state was loaded for the client while this turn was awaited. */
  followsLoad: boolean;
  end(hasLoaded: boolean): void;
}

export class LoadMeter {
  readonly #loadCount: () => number;
  /** Each client's last turn, which resolves to whether it or one before it loaded a state. */
  readonly #lastTurns = new Map<string, Promise<boolean>>();
  #waiterCount = 0;
  #readAtMs = 0;
  /** The time that would have fallen to a request that had waited from the start. */
  #shareMs = 0;

  /** `loadCount` tells how many states have been read or advanced so far. */
  constructor(loadCount: () => number) {
    this.#loadCount = loadCount;
  }

  async takeTurn(client: string): Promise<Turn> {
    const before = this.#lastTurns.get(client);
    let pass: (hasLoaded: boolean) => void;
    const own = new Promise<boolean>((resolve) => {
      pass = resolve;
    });
    this.#lastTurns.set(client, own);
    const followsLoad = (await before) ?? false;
    const end = (hasLoaded: boolean): void => {
      if (this.#lastTurns.get(client) === own) this.#lastTurns.delete(client);
      pass(hasLoaded || followsLoad);
    };
    return { followsLoad, end };
  }

  /**
   * Tells `onCost` what `work` cost, also if it fails, provided that a state was loaded meanwhile.
   * Threads do the loading, so the time is the whole process's, split among those who wait.
   */
  async measure<Result>(
    work: () => Promise<Result>,
    onCost: (units: number) => void,
  ): Promise<Result> {
    const loadCount = this.#loadCount();
    const startMs = this.#changeWaiters(1);
    try {
      return await work();
    } finally {
      const spentMs = this.#changeWaiters(-1) - startMs;
      if (this.#loadCount() !== loadCount) onCost(costOfTime(spentMs));
    }
  }

  #changeWaiters(change: number): number {
    const { user, system } = process.cpuUsage();
    const nowMs = (user + system) / 1000;
    if (this.#waiterCount > 0) this.#shareMs += (nowMs - this.#readAtMs) / this.#waiterCount;
    this.#readAtMs = nowMs;
    this.#waiterCount += change;
    return this.#shareMs;
  }
}
