// The deadline of one server's requests. It counts only the time that Redis is to blame for: not a
// stall of this process, and not the wait behind an earlier request that Redis then answered.

import { CressetError } from "../error.ts";

interface Request {
  sentMs: number;
  reject(error: CressetError): void;
}

/** How often the watch looks at its clock within one timeout. */
const tickCount = 10;

export class Watch {
  readonly #timeoutMs: number;
  /** Oldest first. Their times, like `#advancedMs`, are on the clock of `#now`. */
  readonly #requests = new Set<Request>();
  /** When the oldest request was last answered, which made it the next one's turn. */
  #advancedMs = 0;
  #listenedMs = 0;
  #tickedAtMs = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  /** Settles as `reply` does, or rejects with `store_timeout`. */
  within<Reply>(reply: Promise<Reply>): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (this.#timer === undefined) this.#tick();
      else if (this.#requests.size === 0) this.#timer.ref();
      const request = { sentMs: this.#now(), reject };
      this.#requests.add(request);
      // A wrapper around a client may give something else than a promise.
      Promise.resolve(reply).then(
        (value) => {
          this.#leave(request);
          resolve(value);
        },
        (error) => {
          this.#leave(request);
          reject(error);
        },
      );
    });
  }

  #leave(request: Request): void {
    const isAhead = this.#requests.size > 1 && this.#requests.values().next().value === request;
    if (isAhead) this.#advancedMs = this.#now();
    this.#remove(request);
  }

  /**
   * A clock that gains at most two ticks' worth between ticks. However long a stall lasts, a client
   * so has several turns of the event loop in which to write a request and to read its reply.
   */
  #now(): number {
    const elapsedMs = performance.now() - this.#tickedAtMs;
    return this.#listenedMs + Math.min(elapsedMs, (2 * this.#timeoutMs) / tickCount);
  }

  #tick(): void {
    this.#listenedMs = this.#now();
    this.#tickedAtMs = performance.now();
    this.#timer = setTimeout(this.#onTimer, Math.ceil(this.#timeoutMs / tickCount));
  }

  readonly #onTimer = (): void => {
    this.#timer = undefined;
    if (this.#requests.size === 0) return;
    this.#tick();
    // Timers run before sockets are read, and a reply may be waiting there.
    setImmediate(() => this.#expire());
  };

  #expire(): void {
    const overdueMs = this.#now() - this.#timeoutMs;
    for (const request of this.#requests) {
      if (Math.max(request.sentMs, this.#advancedMs) > overdueMs) return;
      this.#remove(request);
      const message = `Redis: expected an answer within ${this.#timeoutMs} ms, got none.`;
      request.reject(new CressetError("store_timeout", message));
    }
  }

  /** The timer runs out by itself, since a lone caller would pay for a new one at each call. */
  #remove(request: Request): void {
    if (this.#requests.delete(request) && this.#requests.size === 0) this.#timer?.unref();
  }
}
