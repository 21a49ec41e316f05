// One seeded run: random calls go to a limiter and to the model, and every answer must agree.

import { deepStrictEqual } from "node:assert";
import { isDeepStrictEqual } from "node:util";
import { Batch } from "cresset/limiter";
import type { Random } from "../../bench/generator/random.ts";
import { type AnyPolicy, type Event, Model } from "./model.ts";
import type { Check, Limit, Verdict } from "./model-account.ts";
import { id } from "./model-store.ts";
import { randomLimit, upTo } from "./simulation-policies.ts";
import { type Factory, originMs, type Subject, start } from "./simulation-subject.ts";

/** Short of the end of the limiter's clock, by more than the longest block. */
const horizonMs = 120 * 365 * 86_400_000;

export const keys = ["x", "7"];

export type Traits = { hasOwnLimits?: boolean; hasHook?: boolean };

export class Run {
  readonly model: Model;
  readonly batch = new Batch(16);
  /** Each settles one reservation. They stay listed, so some are settled twice. */
  readonly reservations: (() => Promise<void>)[] = [];
  readonly leases: Record<"release" | "renew", () => Promise<void>>[] = [];
  /** Why calls were denied, or would have been. */
  readonly reasons = new Set<string>();
  limiter: Subject;
  time: { ms: number };
  readonly #heard: Event[] = [];
  readonly #history: string[] = [];
  /** A key keeps its limit for some calls, as a customer keeps a plan. */
  readonly #plans = new Map<string, Limit>();

  constructor(
    readonly random: Random,
    policies: Record<string, AnyPolicy>,
    readonly traits: Traits,
  ) {
    this.model = new Model(policies);
    this.model.read(originMs);
  }

  async start(create: Factory): Promise<void> {
    const options = this.traits.hasHook ? { onDecision: (event) => this.#heard.push(event) } : {};
    Object.assign(this, await start(create, { ...this.model.policies }, options));
    this.note("start", this.traits);
  }

  note(call: string, values: unknown): void {
    this.#history.push(`${this.time.ms}: ${call} ${JSON.stringify(values)}`);
  }

  /** A limiter knows only the readings that it takes, so each move is followed by a call. */
  async moveTo(ms: number, check: Check): Promise<void> {
    this.time.ms = Math.max(0, Math.min(ms, horizonMs));
    this.model.read(originMs + this.time.ms);
    await this.peek(check);
  }

  async peek(check: Check): Promise<void> {
    this.note("peek", check);
    const decision = fields(await this.limiter.peek(...this.call(check)));
    if (isDeepStrictEqual(decision, this.model.peekIfForgotten(check))) return;
    this.agree(decision, this.model.peek(check));
  }

  async reset(check: Check): Promise<void> {
    this.note("reset", check);
    await this.limiter.reset(check.policy, this.spell(check).key);
    this.model.reset(check);
  }

  /** Where either of two answers is right, the limiter must give one, and the key starts afresh. */
  async removeDoubt(checks: Check[]): Promise<void> {
    for (const check of checks) {
      if (this.model.peekIfForgotten(check) === undefined) continue;
      await this.peek(check);
      await this.reset(check);
    }
  }

  agree(actual: unknown, expected: unknown): void {
    try {
      deepStrictEqual(actual, expected);
    } catch (cause) {
      const story = [JSON.stringify(this.model.policies), ...this.#history.slice(-12)].join("\n");
      throw new Error(`${story}\n${(cause as Error).message}`);
    }
  }

  /** Compares what the observer has been told since the last time. */
  agreeOnObserver(): void {
    const [heard, events] = [this.#heard.splice(0), this.model.events.splice(0)];
    for (const { decision } of events) this.reasons.add(decision.shadowReason ?? decision.reason);
    if (events.length === 0 && heard.length === 0) return;
    const rows = Object.entries(this.model.counts).map(([policy, row]) => ({ policy, ...row }));
    this.agree(this.limiter.policyCounts(), rows);
    if (!this.traits.hasHook) return;
    const told = heard.map((event) => ({ ...event, decision: fields(event.decision) }));
    this.agree(told, events);
  }

  /** The check with its key and its limit in one of the forms that drivers give. */
  spell({ policy, key, cost, limit }: Check) {
    const { random } = this;
    const spelled = { policy, key: key === "7" && random.chance(0.5) ? 7 : key, cost };
    if (!this.traits.hasOwnLimits) return { ...spelled, limit: undefined };
    if (limit === undefined) return { ...spelled, limit: random.chance(0.5) ? null : undefined };
    if (typeof limit === "string") return { ...spelled, limit };
    return { ...spelled, limit: random.pick([limit, `${limit}`, BigInt(limit)]) };
  }

  /** The arguments of a single call. */
  call(check: Check) {
    const { policy, key, cost, limit } = this.spell(check);
    return [policy, key, limit === undefined ? cost : { cost, limit }] as const;
  }

  /** Half the costs lie at the edge of what remains, where a rounding error would show. */
  draw(earlier: Check[] = []): Check {
    const { random, model } = this;
    const names = { policy: random.pick(["a", "a", "b"]), key: random.pick(["x", ...keys]) };
    const target = { ...names, limit: this.#planOf(names, earlier), cost: 1 };
    if (model.isLeased(target)) return target;
    const sizing = typeof target.limit === "number" ? target.limit : undefined;
    const { limit, remaining } = model.peek({ ...names, limit: sizing, cost: 0 });
    const edges = [0, 1, remaining, remaining + 1, limit, limit + 1];
    const spread = [upTo(random, limit), Math.ceil((random.fraction() * limit) / 2)];
    return { ...target, cost: random.pick(random.chance(0.4) ? edges : spread) };
  }

  drawChain(earlier: Check[] = []): Check[] {
    const chain: Check[] = [];
    for (let left = this.random.below(3); left >= 0; left--) {
      chain.push(this.draw([...earlier, ...chain]));
    }
    return chain;
  }

  /** After a change of kind, the limits drawn for the old one may be out of range. */
  forgetPlans(): void {
    this.#plans.clear();
  }

  /** A key has one limit throughout a call. */
  #planOf(names: Pick<Check, "policy" | "key">, earlier: Check[]): Limit {
    if (!this.traits.hasOwnLimits) return undefined;
    const isSettled = earlier.some((check) => id(check) === id(names));
    const chance = typeof this.#plans.get(id(names)) === "number" ? 0.15 : 0.4;
    if (!isSettled && this.random.chance(chance)) {
      this.#plans.set(id(names), randomLimit(this.random, this.model.policies[names.policy]));
    }
    return this.#plans.get(id(names));
  }
}

export function fields(decision: Verdict): Verdict {
  const { allowed, reason, limit, remaining, used, retryAfterMs, resetMs, shadowReason } = decision;
  const always = { allowed, reason, limit, remaining, used, retryAfterMs, resetMs };
  return shadowReason === undefined ? always : { ...always, shadowReason };
}
