// A circuit breaker, so that calls stop waiting for a server that has stopped answering.

export interface BreakerSettings {
  /** How many requests in a row must fail to open the breaker. */
  failures: number;
  /** How long it stays open before one request may try the server. */
  resetMs: number;
}

/** How a request was let through. Its outcome is reported with it. */
export type Pass = "ordinary" | "trial";

export class Breaker {
  readonly #settings: BreakerSettings;
  #state: "closed" | "open" | "half-open" = "closed";
  #failureCount = 0;
  #trialAtMs = 0;

  constructor(settings: BreakerSettings) {
    this.#settings = settings;
  }

  /** Undefined if the request must not be sent. */
  admit(nowMs: number): Pass | undefined {
    if (this.#state === "closed") return "ordinary";
    if (this.#state === "half-open" || nowMs < this.#trialAtMs) return undefined;
    this.#state = "half-open";
    return "trial";
  }

  succeed(): void {
    this.#state = "closed";
    this.#failureCount = 0;
  }

  fail(pass: Pass, nowMs: number): void {
    // A request that left before the breaker opened brings no news.
    if (pass === "ordinary" && this.#state !== "closed") return;
    this.#failureCount++;
    if (this.#failureCount < this.#settings.failures) return;
    this.#state = "open";
    this.#trialAtMs = nowMs + this.#settings.resetMs;
  }
}
