// The limiter as its manual describes it. Over the counts and the leases, this adds what a caller
// sees of them: shadow policies, the decision of a whole chain, and what an observer is told.

import type { Check, ModelPolicy, Verdict } from "./model-account.ts";
import { type Holder, type LeasePolicy, Leases } from "./model-leases.ts";
import { Store } from "./model-store.ts";

export type AnyPolicy = ModelPolicy | LeasePolicy;

export type Denial = { index: number; reason: string; retryAfterMs: number };

export type Event = { policy: string; key: string; cost: number; decision: Verdict };

type Counts = Record<"allowed" | "denied" | "shadowDenied" | "degraded", number>;

export class Model {
  readonly policies: Record<string, AnyPolicy> = {};
  readonly store = new Store({});
  readonly leases = new Leases();
  /** What the hook should have heard. The reader empties it. */
  readonly events: Event[] = [];
  readonly counts: Record<string, Counts> = {};

  constructor(policies: Record<string, AnyPolicy>) {
    for (const [name, policy] of Object.entries(policies)) this.setPolicy(name, policy);
  }

  /** Time is the highest reading so far. */
  read(clockMs: number): void {
    this.leases.nowMs = Math.max(this.leases.nowMs, clockMs);
    this.store.now = BigInt(this.leases.nowMs);
  }

  setPolicy(name: string, policy: AnyPolicy): void {
    if ("concurrency" in policy) this.leases.policies[name] = policy;
    else this.store.setPolicy(name, policy);
    this.policies[name] = policy;
    this.counts[name] ??= { allowed: 0, denied: 0, shadowDenied: 0, degraded: 0 };
  }

  isLeased({ policy }: Pick<Check, "policy">): boolean {
    return "concurrency" in this.policies[policy];
  }

  peek(check: Check): Verdict {
    return this.#shown(check, (this.isLeased(check) ? this.leases : this.store).peek(check));
  }

  /** The other right answer to a peek, if there is one. */
  peekIfForgotten(check: Check): Verdict | undefined {
    const verdict = this.isLeased(check) ? undefined : this.store.peekIfForgotten(check);
    return verdict && this.#shown(check, verdict);
  }

  reset(check: Check): void {
    (this.isLeased(check) ? this.leases : this.store).reset(check);
  }

  check(check: Check): Verdict {
    return this.#record(check, this.store.check(check));
  }

  /** It never checks what does not fit, so under a shadow policy it has no penalty either. */
  wait(check: Check): Verdict {
    const verdict = this.store.peek(check);
    return verdict.allowed ? this.check(check) : this.#record(check, verdict);
  }

  acquire(check: Check): [Verdict, Holder] {
    const [verdict, holder] = this.leases.acquire(check);
    return [this.#record(check, verdict), holder];
  }

  /** Shadow entries decide the whole only where there are no others. */
  checkAll(checks: Check[]): { whole: Verdict; verdicts: Verdict[] } {
    const decided = this.#chain(checks, (enforced) => this.store.checkAll(enforced));
    const verdicts = checks.map((check, index) => this.#record(check, decided[index]));
    const enforced = decided.filter((_, index) => !this.#isShadow(checks[index]));
    const whole = enforced.length > 0 ? hardest(enforced) : shadowed(hardest(decided));
    return { whole, verdicts };
  }

  /** The denials of one chain of a batch, whose first entry has the index `offset`. */
  checkChain(checks: Check[], offset: number): Denial[] {
    const decided = this.#chain(checks, (enforced) => this.store.checkChain(enforced));
    for (const [index, check] of checks.entries()) this.#record(check, decided[index]);
    const failure = checks.findIndex(
      (check, index) => !this.#isShadow(check) && !decided[index].allowed,
    );
    return checks.flatMap((check, index) => {
      if (failure === -1 || this.#isShadow(check)) return [];
      const linked = { reason: "linked_check_failed", retryAfterMs: 0 };
      const { reason, retryAfterMs } = index === failure ? decided[index] : linked;
      return [{ index: offset + index, reason, retryAfterMs }];
    });
  }

  /** Gives the function that settles checks, just made, at their actual costs. */
  hold(checks: Check[], verdicts: Verdict[]): (actualCosts: number[]) => void {
    let open = verdicts.every(({ allowed }) => allowed);
    const settles = verdicts.map((verdict, index) =>
      open && !verdict.shadowReason ? this.store.hold(checks[index], verdict) : undefined,
    );
    return (actualCosts) => {
      if (open) for (const [index, cost] of actualCosts.entries()) settles[index]?.(cost);
      open = false;
    };
  }

  /** What the store says of each entry, as if all were enforced. */
  #chain(checks: Check[], decide: (enforced: Check[]) => Verdict[]): Verdict[] {
    const decided = decide(checks.filter((check) => !this.#isShadow(check)));
    const verb = decided.every(({ allowed }) => allowed) ? "check" : "peek";
    return checks.map((check) =>
      this.#isShadow(check) ? this.store[verb](check) : decided.shift(),
    );
  }

  #isShadow({ policy }: Check): boolean {
    return this.policies[policy].shadow === true;
  }

  #shown(check: Check, verdict: Verdict): Verdict {
    return this.#isShadow(check) ? shadowed(verdict) : verdict;
  }

  /** Takes the store's verdict, and gives the caller's. */
  #record(check: Check, verdict: Verdict): Verdict {
    const [{ policy, key, cost }, decision] = [check, this.#shown(check, verdict)];
    this.counts[policy][decision.allowed ? "allowed" : "denied"] += 1;
    if (decision.shadowReason) this.counts[policy].shadowDenied += 1;
    this.events.push({ policy, key, cost, decision });
    return decision;
  }
}

function shadowed(verdict: Verdict): Verdict {
  if (verdict.allowed) return verdict;
  return { ...verdict, allowed: true, reason: "ok", retryAfterMs: 0, shadowReason: verdict.reason };
}

function hardest(verdicts: Verdict[]): Verdict {
  const denials = verdicts.filter(({ allowed }) => !allowed);
  const longest = Math.max(...denials.map(({ retryAfterMs }) => retryAfterMs));
  const fewest = Math.min(...verdicts.map(({ remaining }) => remaining));
  return (
    denials.find(({ retryAfterMs }) => retryAfterMs === longest) ??
    verdicts.find(({ remaining }) => remaining === fewest)
  );
}
