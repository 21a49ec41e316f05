// The answers about leases for when Redis gives none, as `onStoreError` chooses them.

import { CressetError } from "../error.ts";
import type { Decision } from "../limiter/decision.ts";
import type { Key, OwnLimit, ParsedCheck } from "../limiter/input.ts";
import type { Lease } from "../limiter/lease.ts";
import { decide } from "../limiter/lease-answer.ts";
import { Limiter } from "../limiter/limiter.ts";
import type { ParsedPolicy } from "../limiter/policy.ts";
import type { ParsedOptions } from "./options.ts";

/** When Redis will be back is unknown, so this is advice rather than a promise. */
const retryAfterMs = 1000;

export class LeaseFallback {
  readonly #options: ParsedOptions;
  /** Made at the first failure, so that a healthy process never pays for its table. */
  #local: Limiter | undefined;
  readonly #installed = new Map<string, ParsedPolicy>();
  #isClosed = false;

  constructor(options: ParsedOptions) {
    this.#options = options;
  }

  /** A lease from here is renewed and released here, even if Redis is back by then. */
  acquire(check: ParsedCheck, policy: ParsedPolicy): [Decision, Lease | undefined] {
    const local = this.#localFor(check.policy, policy);
    if (local === undefined) return [this.#fixed(check, policy), undefined];
    const lease = local.acquire(check.policy, check.key, { limit: ownLimit(check) });
    return [degrade(lease), lease];
  }

  peek(check: ParsedCheck, policy: ParsedPolicy): Decision {
    const local = this.#localFor(check.policy, policy);
    if (local === undefined) return this.#fixed(check, policy);
    const options = { cost: check.cost, limit: ownLimit(check) };
    return degrade(local.peek(check.policy, check.key, options));
  }

  /** What a renewal that Redis did not confirm tells its holder. */
  renews(isStillHeld: boolean): boolean {
    const { onStoreError } = this.#options;
    return onStoreError === "local" ? isStillHeld : onStoreError === "allow";
  }

  reset(policy: string, key: Key, isConfirmed: boolean): void {
    if (!isConfirmed && this.#options.onStoreError === "deny") {
      const message = "reset: expected Redis to confirm it, got no answer or an error.";
      throw new CressetError("store_error", message);
    }
    if (this.#installed.has(policy) && !this.#isClosed) this.#local?.reset(policy, key);
  }

  close(): void {
    this.#isClosed = true;
    this.#local?.close();
  }

  #localFor(name: string, policy: ParsedPolicy): Limiter | undefined {
    const { onStoreError, fallbackCapacity: capacity, clock } = this.#options;
    if (onStoreError !== "local") return undefined;
    if (this.#isClosed) {
      throw new CressetError("closed", "the limiter was closed during this call.");
    }
    this.#local ??= new Limiter<string>({ policies: {}, capacity, clock });
    if (this.#installed.get(name) !== policy) {
      this.#local.setPolicy(name, { concurrency: policy.limit, lease: policy.window });
      this.#installed.set(name, policy);
    }
    return this.#local;
  }

  #fixed(check: ParsedCheck, policy: ParsedPolicy): Decision {
    const reason = this.#options.onStoreError === "deny" ? "store_error" : "ok";
    return degrade(decide(check, policy, { reason, used: 0, retryAfterMs, resetMs: 0 }));
  }
}

function ownLimit({ limit }: ParsedCheck): OwnLimit {
  return limit === 0 ? "closed" : limit === Infinity ? "unlimited" : limit;
}

/** Without a lease's methods. */
function degrade(decision: Decision): Decision {
  const { allowed, reason, limit, remaining, retryAfterMs, resetMs, used } = decision;
  return { allowed, reason, limit, remaining, retryAfterMs, resetMs, used, degraded: true };
}
