// Tells of Redis's failures: to `onError`, or else as warnings of the process.

import { CressetError } from "../error.ts";

export type OnError = (error: CressetError) => void;

/** A flapping server, or one bad key among good ones, is worth a warning a minute. */
const quietMs = 60_000;
/** A cause may name a key, so there can be any number. */
const causeCountMax = 8;

export class Reporter {
  readonly #onError: OnError;
  readonly #causes = new Set<string>();
  #warnedAtMs = 0;
  #hasRecovered = false;

  constructor(onError: OnError | undefined) {
    this.#onError = onError ?? ((error) => this.#warn(error));
  }

  succeed(): void {
    this.#hasRecovered = true;
  }

  /** A hook that throws or rejects must not cost a caller its answer. */
  async fail(thrown: unknown): Promise<void> {
    try {
      await this.#onError(thrown instanceof CressetError ? thrown : storeError(thrown));
    } catch (cause) {
      process.emitWarning(`RedisLimiter: onError failed: ${textOf(cause)}`);
    }
  }

  /** Once for each cause, until Redis has worked again. */
  #warn({ code, message }: CressetError): void {
    if (this.#hasRecovered && performance.now() - this.#warnedAtMs >= quietMs) this.#causes.clear();
    if (this.#causes.has(message) || this.#causes.size === causeCountMax) return;
    this.#causes.add(message);
    this.#warnedAtMs = performance.now();
    this.#hasRecovered = false;
    const warning = `RedisLimiter is answering by onStoreError. ${message}`;
    process.emitWarning(warning, { type: "CressetWarning", code });
  }
}

/** Redis 7.0 does not say which of a script's commands it refused. */
const permissionRefusal = /^NOPERM|ACL failure|user executing the script/;
const permissionAdvice =
  " (The limiter needs EVALSHA, EVAL, TIME, GET, SET, DEL, PTTL and PEXPIRE under its prefix," +
  " and for leases the commands of sorted sets.)";

function storeError(cause: unknown): CressetError {
  const text = textOf(cause);
  const advice = permissionRefusal.test(text) ? permissionAdvice : "";
  return new CressetError("store_error", `Redis: ${text}${advice}`, { cause });
}

function textOf(thrown: unknown): string {
  if (thrown instanceof Error) return thrown.message || thrown.name;
  return typeof thrown === "string" ? thrown : `a thrown ${typeof thrown}`;
}
