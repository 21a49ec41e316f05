// Releases that Redis has not confirmed. They are sent again, so that a slot whose holder has left,
// or never learnt that it had one, is not held to the end of its lease.

interface Owed {
  /** Resolves to whether Redis confirmed it. */
  send(): Promise<boolean>;
  /** Before this, the request that takes the slot may still be on its way. */
  sureAtMs: number;
  expiredAtMs: number;
}

/** In a long outage it is the earliest calls that may have reached Redis, so those are kept. */
const owedMax = 10_000;
const retryMs = 500;

export class OwedReleases {
  readonly #owed = new Set<Owed>();
  readonly #requestLifeMs: number;
  #timer: NodeJS.Timeout | undefined;

  /** `requestLifeMs` is how long after it was sent a request may still run. */
  constructor(requestLifeMs: number) {
    this.#requestLifeMs = requestLifeMs;
  }

  add(send: Owed["send"], leaseMs: number): void {
    if (this.#owed.size === owedMax) return;
    const sureAtMs = performance.now() + this.#requestLifeMs;
    this.#owed.add({ send, sureAtMs, expiredAtMs: sureAtMs + leaseMs });
    this.#schedule(0);
  }

  /** What is still owed then is left to expire. */
  clear(): void {
    this.#owed.clear();
  }

  #schedule(delayMs: number): void {
    if (this.#owed.size > 0) this.#timer ??= setTimeout(() => this.#retry(), delayMs).unref();
  }

  async #retry(): Promise<void> {
    const nowMs = performance.now();
    const settle = async (owed: Owed): Promise<void> => {
      const isConfirmed = await owed.send().catch(() => false);
      if (nowMs >= (isConfirmed ? owed.sureAtMs : owed.expiredAtMs)) this.#owed.delete(owed);
    };
    await Promise.all(Array.from(this.#owed, settle));
    this.#timer = undefined;
    this.#schedule(retryMs);
  }
}
