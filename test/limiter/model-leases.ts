// The slots of a concurrency policy, as a list of holders for each key.

import { type Check, shownLimit, type Verdict } from "./model-account.ts";
import { id } from "./model-store.ts";

export type LeasePolicy = { concurrency: number; lease: number; shadow?: boolean };

export type Holder = { key: string; policy: string; untilMs: number };

export class Leases {
  readonly policies: Record<string, LeasePolicy> = {};
  nowMs = 0;
  #holders: Holder[] = [];

  peek(check: Check): Verdict {
    const { concurrency } = this.policies[check.policy];
    const limit = shownLimit(
      check.limit,
      typeof check.limit === "number" ? check.limit : concurrency,
    );
    const waitsMs = this.#of(check).map(({ untilMs }) => untilMs - this.nowMs);
    const leavesRoom = (ms: number): boolean => waitsMs.filter((each) => each > ms).length < limit;
    const retryAfterMs = Math.min(...[0, ...waitsMs].filter(leavesRoom));
    const denial = limit === 0 ? "cost_exceeds_limit" : "limited";
    return {
      allowed: retryAfterMs === 0,
      reason: retryAfterMs === 0 ? "ok" : denial,
      limit,
      remaining: Math.max(0, limit - waitsMs.length),
      used: waitsMs.length,
      retryAfterMs,
      resetMs: Math.max(0, ...waitsMs),
    };
  }

  /** The holder of a denial holds nothing. */
  acquire(check: Check): [Verdict, Holder] {
    const [before, { key, policy }] = [this.peek(check), check];
    const holder = { key, policy, untilMs: 0 };
    if (!before.allowed) return [before, holder];
    holder.untilMs = this.nowMs + this.policies[policy].lease;
    this.#holders = [...this.#holders.filter(({ untilMs }) => this.nowMs < untilMs), holder];
    return [{ ...this.peek(check), allowed: true, reason: "ok", retryAfterMs: 0 }, holder];
  }

  renew(holder: Holder): boolean {
    const isHeld = this.nowMs < holder.untilMs;
    if (isHeld) holder.untilMs = this.nowMs + this.policies[holder.policy].lease;
    return isHeld;
  }

  release(holder: Holder): void {
    holder.untilMs = 0;
  }

  reset(check: Check): void {
    for (const holder of this.#of(check)) this.release(holder);
  }

  #of(check: Check): Holder[] {
    return this.#holders.filter(
      (holder) => id(holder) === id(check) && this.nowMs < holder.untilMs,
    );
  }
}
