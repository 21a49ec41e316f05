// A RedisLimiter's own time, and its guess at the server's.

import { refusal } from "../refusal.ts";

/** The same as the local limiter's, which stands in when Redis fails. */
const clockMaxMs = 2 ** 42 - 1;

export class Clock {
  readonly isInjected: boolean;
  readonly #injected: (() => number) | undefined;
  #latestMs = 0;
  #skewMs = 0;

  constructor(injected: (() => number) | undefined) {
    this.#injected = injected;
    this.isInjected = injected !== undefined;
  }

  /** Whole milliseconds that never go back. Redis sees them only if the clock is injected. */
  now(): number {
    const clock = this.#injected;
    if (clock === undefined) return Math.floor(performance.now());
    const nowMs = clock();
    if (typeof nowMs !== "number" || !(nowMs >= 0 && nowMs < clockMaxMs + 1)) {
      throw refusal("invalid_clock", "clock", `0 to ${clockMaxMs} milliseconds`, nowMs);
    }
    this.#latestMs = Math.max(this.#latestMs, Math.floor(nowMs));
    return this.#latestMs;
  }

  /** The server's Unix time, near enough to choose the calendar periods that it is sent. */
  wallAt(nowMs: number): number {
    return this.isInjected ? nowMs : Date.now() + this.#skewMs;
  }

  correct(serverMs: number): void {
    this.#skewMs = serverMs - Date.now();
  }
}
