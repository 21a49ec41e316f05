// The limiter as its manual describes it: exact, slow, and without a bound on memory.

import {
  type Algorithm,
  absent,
  type Charge,
  type Counts,
  definitions,
  most,
  type Rule,
} from "./model-counts.ts";

export type ModelPolicy = {
  algorithm: Algorithm;
  limit: number;
  window: number;
  burst?: number;
  blockFor?: number;
  countDenials?: boolean;
};

export type Check = { policy: string; key: string; cost: number };

export type Verdict = {
  allowed: boolean;
  reason: string;
  limit: number;
  remaining: number;
  used: number;
  retryAfterMs: number;
  resetMs: number;
};

export type Denial = { index: number; reason: string; retryAfterMs: number };

/** An entry of a chain, judged by the `total` that the chain has asked of its key so far. */
type Judged = { check: Check; total: number; reason: string };

/** One key under one policy. It never changes: each step gives a new one. */
class Account {
  constructor(
    readonly policy: ModelPolicy,
    readonly now: bigint,
    readonly counts: Counts = absent(now),
    readonly blockedUntil = 0n,
  ) {}

  get rule(): Rule {
    const { limit, window, burst = limit } = this.policy;
    return { limit: BigInt(limit), window: BigInt(window), ceiling: BigInt(burst) };
  }

  get load(): bigint {
    return definitions[this.policy.algorithm].load(this.rule, this.counts, this.now);
  }

  get used(): bigint {
    return (this.load + this.rule.window - 1n) / this.rule.window;
  }

  at(now: bigint, counts = this.counts): Account {
    const advanced = definitions[this.policy.algorithm].advance(this.rule, counts, now);
    return new Account(this.policy, now, advanced, this.blockedUntil);
  }

  charged(cost: number): Account {
    const { charge } = definitions[this.policy.algorithm];
    return this.at(this.now, charge(this.rule, this.counts, BigInt(cost)));
  }

  refunded(amount: bigint, charge: Charge): Account {
    const { refund } = definitions[this.policy.algorithm];
    return this.at(this.now, refund(this.rule, this.counts, amount, charge, this.now));
  }

  blocked(durationMs: number): Account {
    const until = most(this.blockedUntil, this.now + BigInt(durationMs));
    return new Account(this.policy, this.now, this.counts, until);
  }

  /** Under another window or algorithm, the whole units in use count as charged now. */
  under(policy: ModelPolicy): Account {
    const { now, blockedUntil } = this;
    if (policy.window === this.policy.window && policy.algorithm === this.policy.algorithm) {
      return new Account(policy, now, this.counts, blockedUntil);
    }
    const scale = policy.algorithm === "token-bucket" ? BigInt(policy.window) : 1n;
    return new Account(policy, now, { ...absent(now), current: this.used * scale }, blockedUntil);
  }

  /** What a denial leaves behind. */
  denied(reason: string, cost: number): Account {
    if (reason !== "limited") return this;
    return this.charged(this.policy.countDenials ? cost : 0).blocked(this.policy.blockFor ?? 0);
  }

  reason(cost: number): string {
    const { ceiling, window } = this.rule;
    if (cost > ceiling) return "cost_exceeds_limit";
    if (this.now < this.blockedUntil) return "blocked";
    return this.load + BigInt(cost) * window <= ceiling * window ? "ok" : "limited";
  }

  verdict(reason: string, cost: number): Verdict {
    const [{ ceiling }, used] = [this.rule, this.used];
    return {
      allowed: reason === "ok",
      reason,
      limit: Number(ceiling),
      remaining: this.now < this.blockedUntil ? 0 : Number(most(0n, ceiling - used)),
      used: Number(used),
      retryAfterMs: reason === "ok" ? 0 : this.retryAfterMs(cost),
      resetMs: this.msUntil((later) => later.load === 0n && later.now >= later.blockedUntil),
    };
  }

  retryAfterMs(cost: number): number {
    if (cost > this.rule.ceiling) return Number.POSITIVE_INFINITY;
    return this.msUntil((later) => later.reason(cost) === "ok");
  }

  /** Bisects until it has seen `holds` fail at one millisecond and pass at the next. */
  msUntil(holds: (later: Account) => boolean): number {
    let [fails, passes] = [-1n, 0n];
    while (!holds(this.at(this.now + passes))) [fails, passes] = [passes, passes * 16n + 1n];
    while (passes - fails > 1n) {
      const middle = (fails + passes) / 2n;
      if (holds(this.at(this.now + middle))) passes = middle;
      else fails = middle;
    }
    return Number(passes);
  }
}

export class Model {
  readonly policies: Record<string, ModelPolicy>;
  #accounts = new Map<string, Account>();
  /** The reservations made since each key's last reset. */
  #charges = new Map<string, Charge[]>();
  #now = 0n;

  constructor(policies: Record<string, ModelPolicy>) {
    this.policies = { ...policies };
  }

  /** Time is the highest reading so far. */
  read(clockMs: number): void {
    this.#now = most(this.#now, BigInt(clockMs));
  }

  peek(check: Check): Verdict {
    const account = this.#get(check);
    return account.verdict(account.reason(check.cost), check.cost);
  }

  check(check: Check): Verdict {
    const [account, { cost }] = [this.#get(check), check];
    const reason = account.reason(cost);
    const after = reason === "ok" ? account.charged(cost) : account.denied(reason, cost);
    return this.#set(check, after).verdict(reason, cost);
  }

  checkAll(checks: Check[]): Verdict[] {
    const judged = this.#judge(checks);
    if (judged.every(({ reason }) => reason === "ok")) return checks.map((one) => this.check(one));
    // Every entry is judged before any is penalised.
    const seen = judged.map(({ check, total }) => this.peek({ ...check, cost: total }));
    return judged.map((entry, index) =>
      entry.reason === "limited" ? this.#refuse(entry) : seen[index],
    );
  }

  /** The denials of one chain of a batch, whose first entry has the index `offset`. */
  checkChain(checks: Check[], offset: number): Denial[] {
    const judged = this.#judge(checks);
    const failure = judged.find(({ reason }) => reason !== "ok");
    if (failure === undefined) {
      for (const check of checks) this.check(check);
      return [];
    }
    const { retryAfterMs } = this.#refuse(failure);
    return judged.map((entry, index) => ({
      index: offset + index,
      reason: entry === failure ? entry.reason : "linked_check_failed",
      retryAfterMs: entry === failure ? retryAfterMs : 0,
    }));
  }

  /** The verdict, and the function that settles the reservation at its actual cost. */
  reserve(check: Check): [Verdict, (actualCost: number) => void] {
    const verdict = this.check(check);
    const charge = this.#chargeOf(check);
    charge.ahead = most(0n, BigInt(verdict.used - 1 - check.cost));
    this.#charges.set(id(check), [...(this.#charges.get(id(check)) ?? []), charge]);
    let open = verdict.allowed;
    const settle = (actualCost: number): void => {
      if (!open) return;
      open = false;
      const [account, excess] = [this.#get(check), actualCost - check.cost];
      if (excess > 0) this.#set(check, account.charged(excess));
      else this.#refund(check, BigInt(-excess), charge);
    };
    return [verdict, settle];
  }

  refund(check: Check): void {
    this.#refund(check, BigInt(check.cost), this.#chargeOf(check));
  }

  block(check: Check, durationMs: number): void {
    this.#set(check, this.#get(check).blocked(durationMs));
  }

  reset(check: Check): void {
    this.#accounts.delete(id(check));
    for (const charge of this.#charges.get(id(check)) ?? []) charge.ahead = 0n;
    this.#charges.delete(id(check));
  }

  setPolicy(name: string, policy: ModelPolicy): void {
    for (const [key, account] of this.#accounts) {
      if (!key.startsWith(`${name}/`)) continue;
      this.#accounts.set(key, account.at(this.#now).under(policy));
    }
    this.policies[name] = policy;
  }

  #judge(checks: Check[]): Judged[] {
    const totals = new Map<string, number>();
    return checks.map((check) => {
      const total = (totals.get(id(check)) ?? 0) + check.cost;
      totals.set(id(check), total);
      return { check, total, reason: this.#get(check).reason(total) };
    });
  }

  /** An earlier entry of the chain may have had the key blocked meanwhile. */
  #refuse({ check, total }: Judged): Verdict {
    const reason = this.#get(check).reason(total);
    return this.#set(check, this.#get(check).denied(reason, check.cost)).verdict(reason, total);
  }

  #refund(check: Check, amount: bigint, charge: Charge): void {
    const before = this.#get(check);
    const after = this.#set(check, before.refunded(amount, charge));
    const { window } = before.rule;
    const units = (before.load - after.load + window - 1n) / window;
    for (const each of this.#charges.get(id(check)) ?? [])
      each.ahead = most(0n, each.ahead - units);
  }

  #chargeOf(check: Check): Charge {
    return { cost: BigInt(check.cost), at: this.#now, ahead: 0n };
  }

  #get(check: Check): Account {
    const account = this.#accounts.get(id(check));
    return account?.at(this.#now) ?? new Account(this.policies[check.policy], this.#now);
  }

  #set(check: Check, account: Account): Account {
    this.#accounts.set(id(check), account);
    return account;
  }
}

function id({ policy, key }: Check): string {
  return `${policy}/${key}`;
}
