// The answers for when Redis gives none, as `onStoreError` chooses them.

import { CressetError } from "../error.ts";
import { Batch } from "../limiter/batch.ts";
import type { Decision } from "../limiter/decision.ts";
import { Limiter } from "../limiter/limiter.ts";
import type { Settle } from "../limiter/reservation.ts";
import type { Entry } from "./operation.ts";
import type { ParsedOptions } from "./options.ts";
import { SpentKeys } from "./spent.ts";

/** When Redis will be back is unknown, so this is advice rather than a promise. */
const retryAfterMs = 1000;

export class Fallback {
  readonly #options: ParsedOptions;
  /** Made at the first failure, so that a healthy process never pays for its table. */
  #local: Limiter | undefined;
  readonly #installed = new Map<string, Entry["rule"]>();
  readonly #spent: SpentKeys;
  readonly #now: () => number;
  #isClosed = false;

  /** Each key that is waited for has room among the spent ones, beyond `fallbackCapacity`. */
  constructor(options: ParsedOptions, now: () => number, waitingCount: () => number) {
    this.#options = options;
    this.#now = now;
    this.#spent = new SpentKeys(() => options.fallbackCapacity + waitingCount());
  }

  /** Takes note of a decision by Redis. */
  see(entry: Entry, decision: Decision): void {
    if (!this.#isLocal || decision.reason === "cost_exceeds_limit") return;
    if (decision.allowed && decision.remaining > 0) this.#release(entry);
    else this.#spent.see(entry, decision, this.#now());
  }

  /** Takes note of a change that Redis has made. */
  confirm(verb: "settle" | "block" | "reset", entry: Entry): void {
    if (!this.#isLocal) return;
    if (verb === "block") this.#spent.block(entry, this.#now());
    else if (verb === "reset" || (entry.actualCost ?? 0) < entry.cost) this.#release(entry);
    // A count left by one outage must not deny, in the next, a key that was reset in between.
    if (verb === "reset" && this.#installed.has(entry.policy)) {
      this.#local?.reset(entry.policy, entry.key);
    }
  }

  decide(verb: "check" | "take" | "peek", entry: Entry): Decision {
    const local = this.#localFor([entry]);
    if (local === undefined) return this.#fixed(entry);
    const { policy, key, cost, limit } = entry;
    const seen = verb === "check" ? undefined : local.peek(policy, key, { cost, limit });
    if (seen !== undefined && (verb === "peek" || !seen.allowed)) return degrade(seen);
    return degrade(local.check(policy, key, { cost, limit }));
  }

  /** `settle` corrects the charge where it was made, even if Redis is back by then. */
  reserveAll(entries: Entry[]): { decisions: Decision[]; settle: Settle<Promise<void>> } {
    const checks = entries.map(({ policy, key, cost, limit }) => ({ policy, key, cost, limit }));
    const held = this.#localFor(entries)?.reserveAll(checks);
    return {
      decisions: held?.decisions.map(degrade) ?? entries.map((entry) => this.#fixed(entry)),
      settle: async (corrections) => {
        const actualCosts = checks.map(({ cost }) => cost);
        for (const { index, actualCost } of corrections) actualCosts[index] = actualCost;
        held?.commit(actualCosts);
      },
    };
  }

  /** As in the script, only the first to fail is denied. */
  checkChain(entries: Entry[]): Decision[] {
    const local = this.#localFor(entries);
    if (local === undefined) return entries.map((entry) => this.#fixed(entry));
    const batch = new Batch(entries.length);
    for (const [index, { policy, key, cost, limit }] of entries.entries()) {
      batch.add(policy, key, cost, { linked: index < entries.length - 1, limit });
    }
    const denials = local.checkBatch(batch);
    return entries.map(({ policy, key, limit }, index) => {
      const counts = degrade(local.peek(policy, key, { cost: 0, limit }));
      const { reason = "linked_check_failed", retryAfterMs = 0 } = denials[index] ?? {};
      if (reason !== "linked_check_failed")
        return { ...counts, allowed: false, reason, retryAfterMs };
      return { ...counts, allowed: true, reason: "ok", retryAfterMs: 0 };
    });
  }

  /** For a call that has no decision to show the failure in. */
  change(verb: "refund" | "block" | "reset", entry: Entry): void {
    if (this.#options.onStoreError === "deny") {
      const message = `${verb}: expected Redis to confirm it, got no answer or an error.`;
      throw new CressetError("store_error", message);
    }
    const { policy, key, cost, limit } = entry;
    const local = this.#localFor([entry]);
    if (verb === "refund") local?.refund(policy, key, { cost, limit });
    else local?.[verb](policy, key, cost);
    if (verb !== "block") this.#spent.forget(entry);
  }

  close(): void {
    this.#isClosed = true;
    this.#local?.close();
    this.#spent.clear();
  }

  get #isLocal(): boolean {
    return this.#options.onStoreError === "local" && !this.#isClosed;
  }

  #release(entry: Entry): void {
    if (this.#spent.forget(entry)) this.#local?.reset(entry.policy, entry.key);
  }

  #localFor(entries: Entry[]): Limiter | undefined {
    const { onStoreError, fallbackCapacity: capacity, clock } = this.#options;
    if (onStoreError !== "local") return undefined;
    if (this.#isClosed)
      throw new CressetError("closed", "the limiter was closed during this call.");
    this.#local ??= new Limiter<string>({ policies: {}, capacity, clock });
    for (const entry of entries) {
      const { policy, rule } = entry;
      // It stands in for the store, which knows nothing of shadows.
      const isNew = this.#installed.get(policy) !== rule;
      if (isNew) this.#local.setPolicy(policy, { ...rule.policy, shadow: false });
      this.#installed.set(policy, rule);
      this.#spent.copyTo(this.#local, entry, this.#now());
    }
    return this.#local;
  }

  #fixed({ burst, cost }: Entry): Decision {
    const unknown = { limit: burst, resetMs: 0, used: 0, degraded: true } as const;
    const denied = { ...unknown, allowed: false, remaining: 0 };
    if (cost > burst) return { ...denied, reason: "cost_exceeds_limit", retryAfterMs: Infinity };
    if (this.#options.onStoreError === "deny")
      return { ...denied, reason: "store_error", retryAfterMs };
    return { ...unknown, allowed: true, reason: "ok", remaining: burst, retryAfterMs: 0 };
  }
}

function degrade(decision: Decision): Decision {
  return { ...decision, degraded: true };
}
