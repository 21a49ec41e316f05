// One key under one rate policy, as one limit reads it. Each step gives a new one.

import { periodAt, type Unit } from "./model-calendar.ts";
import {
  type Algorithm,
  absent,
  type Charge,
  type Counts,
  definitions,
  least,
  most,
  type Rule,
} from "./model-counts.ts";

export type ModelPolicy = {
  algorithm: Algorithm;
  limit: number;
  window: number | Unit;
  burst?: number;
  blockFor?: number;
  countDenials?: boolean;
  timeZone?: string;
  countOverage?: boolean;
  shadow?: boolean;
};

/** A call's own limit. Without one, the policy's holds. */
export type Limit = number | "unlimited" | "closed" | undefined;

export type Check = { policy: string; key: string; cost: number; limit?: Limit };

export type Verdict = {
  allowed: boolean;
  reason: string;
  limit: number;
  remaining: number;
  used: number;
  retryAfterMs: number;
  resetMs: number;
  shadowReason?: string;
};

export const limitMax = 2 ** 37 - 1;

/** A policy as a call with this limit sees it. */
export class Terms {
  readonly rule: Rule;
  readonly definition: (typeof definitions)[Algorithm];

  constructor(
    readonly policy: ModelPolicy,
    readonly own?: Limit,
  ) {
    const { window, burst = policy.limit, timeZone = "UTC" } = policy;
    const given = own === "unlimited" ? limitMax : own;
    const limit = BigInt(typeof given === "number" ? given : policy.limit);
    const scaled = (BigInt(burst) * limit) / BigInt(policy.limit);
    const ceiling = least(most(1n, scaled), BigInt(limitMax));
    const counted = {
      limit,
      ceiling,
      saturation: policy.countOverage ? 2n ** 38n - 1n : 2n * ceiling,
    };
    const isCalendar = typeof window === "string";
    this.definition = definitions[isCalendar ? "calendar" : policy.algorithm];
    this.rule = isCalendar
      ? { ...counted, window: 1n, periodAt: (at) => periodAt(window, timeZone, at) }
      : { ...counted, window: BigInt(window) };
  }
}

export function haveSameWindow(left: ModelPolicy, right: ModelPolicy): boolean {
  const nameOf = ({ algorithm, window, timeZone = "UTC" }: ModelPolicy): string =>
    `${algorithm} ${window} ${timeZone}`;
  return nameOf(left) === nameOf(right);
}

export class Account {
  constructor(
    readonly terms: Terms,
    readonly now: bigint,
    readonly counts: Counts = absent(now),
    readonly blockedUntil = 0n,
  ) {}

  get load(): bigint {
    return this.terms.definition.load(this.terms.rule, this.counts, this.now);
  }

  get used(): bigint {
    const { window } = this.terms.rule;
    return (this.load + window - 1n) / window;
  }

  at(now: bigint, counts = this.counts): Account {
    const { definition, rule } = this.terms;
    return new Account(this.terms, now, definition.advance(rule, counts, now), this.blockedUntil);
  }

  /** The same counts, read by other terms. */
  by(terms: Terms, blockedUntil = this.blockedUntil): Account {
    return new Account(terms, this.now, this.counts, blockedUntil);
  }

  charged(cost: number): Account {
    const { definition, rule } = this.terms;
    return this.at(this.now, definition.charge(rule, this.counts, BigInt(cost)));
  }

  refunded(amount: bigint, charge: Charge): Account {
    const { definition, rule } = this.terms;
    return this.at(this.now, definition.refund(rule, this.counts, amount, charge, this.now));
  }

  blocked(durationMs: number): Account {
    return this.by(this.terms, most(this.blockedUntil, this.now + BigInt(durationMs)));
  }

  /** Under another window or algorithm, the whole units in use count as charged now. */
  under(policy: ModelPolicy): Account {
    const terms = new Terms(policy, this.terms.own);
    if (haveSameWindow(policy, this.terms.policy)) return this.by(terms);
    const current = this.used * (policy.algorithm === "token-bucket" ? terms.rule.window : 1n);
    return new Account(terms, this.now, { ...absent(this.now), current }, this.blockedUntil);
  }

  /** What a denial leaves behind. */
  denied(reason: string, cost: number): Account {
    if (reason !== "limited") return this;
    const { countDenials, blockFor = 0 } = this.terms.policy;
    return this.charged(countDenials ? cost : 0).blocked(blockFor);
  }

  reason(cost: number): string {
    const { own, rule } = this.terms;
    const isUnlimited = own === "unlimited";
    if (own === "closed" || (cost > rule.ceiling && !isUnlimited)) return "cost_exceeds_limit";
    if (this.now < this.blockedUntil) return "blocked";
    const fits = this.load + BigInt(cost) * rule.window <= rule.ceiling * rule.window;
    return fits || isUnlimited ? "ok" : "limited";
  }

  verdict(reason: string, cost: number): Verdict {
    const [limit, used] = [shownLimit(this.terms.own, this.terms.rule.ceiling), Number(this.used)];
    return {
      allowed: reason === "ok",
      reason,
      limit,
      remaining: this.now < this.blockedUntil ? 0 : Math.max(0, limit - used),
      used,
      retryAfterMs: reason === "ok" ? 0 : this.retryAfterMs(cost),
      resetMs: this.msUntil((later) => later.load === 0n && later.now >= later.blockedUntil),
    };
  }

  peek(cost: number): Verdict {
    return this.verdict(this.reason(cost), cost);
  }

  retryAfterMs(cost: number): number {
    if (this.reason(cost) === "cost_exceeds_limit") return Number.POSITIVE_INFINITY;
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

/** The `limit` of a decision. */
export function shownLimit(own: Limit, otherwise: bigint | number): number {
  if (own === "unlimited") return Number.POSITIVE_INFINITY;
  return own === "closed" ? 0 : Number(otherwise);
}
