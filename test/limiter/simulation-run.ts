// One seeded run: random calls go to a limiter and to the model, and every answer must agree.

import { deepStrictEqual } from "node:assert";
import { Batch } from "cresset/limiter";
import type { Random } from "../../bench/generator/random.ts";
import { type Check, type Denial, Model, type ModelPolicy, type Verdict } from "./model.ts";
import { algorithms } from "./model-counts.ts";
import { originMs, type Subject } from "./simulation-subject.ts";

/** Short of the end of the limiter's clock, by more than the longest block. */
const horizonMs = 120 * 365 * 86_400_000;

export type Scale = { limit: number; window: number };

export type Step = keyof typeof steps;

/** Evenly spread over the orders of magnitude from 1 to `ceiling`. */
export function upTo(random: Random, ceiling: number): number {
  return Math.min(ceiling, Math.floor((ceiling + 1) ** random.fraction()));
}

export function randomPolicy(random: Random, base: ModelPolicy): ModelPolicy {
  const policy = { algorithm: base.algorithm, limit: base.limit, window: base.window };
  const hasBurst = base.algorithm === "token-bucket" && random.chance(0.5);
  return {
    ...policy,
    ...(hasBurst && { burst: 1 + Math.floor(random.fraction() * 2 * base.limit) }),
    ...(random.chance(0.3) && { blockFor: upTo(random, 2 * base.window) }),
    ...(random.chance(0.3) && { countDenials: true }),
  };
}

export class Run {
  readonly model: Model;
  readonly batch = new Batch(16);
  readonly reservations: { cost: number; settle(actualCost?: number): Promise<void> }[] = [];
  readonly reasons = new Set<string>();
  readonly #history: string[] = [];

  constructor(
    readonly random: Random,
    readonly limiter: Subject,
    readonly time: { ms: number },
    policies: Record<string, ModelPolicy>,
  ) {
    this.model = new Model(policies);
    this.model.read(originMs);
    this.note("policies", policies);
  }

  async step(name: Step): Promise<void> {
    await steps[name](this);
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
    const decision = await this.limiter.peek(check.policy, check.key, check.cost);
    this.agree(fields(decision), this.model.peek(check));
  }

  agree(actual: unknown, expected: unknown): void {
    try {
      deepStrictEqual(actual, expected);
    } catch (cause) {
      const story = [JSON.stringify(this.model.policies), ...this.#history.slice(-12)].join("\n");
      throw new Error(`${story}\n${(cause as Error).message}`);
    }
  }

  /** Half the costs lie at the edge of what remains, where a rounding error would show. */
  draw(): Check {
    const { random, model } = this;
    const target = { policy: random.pick(["a", "a", "b"]), key: random.pick(["x", "x", "y"]) };
    const { limit, remaining } = model.peek({ ...target, cost: 0 });
    const edges = [0, 1, remaining, remaining + 1, limit, limit + 1];
    const spread = [upTo(random, limit), Math.ceil((random.fraction() * limit) / 2)];
    return { ...target, cost: random.pick(random.chance(0.4) ? edges : spread) };
  }

  drawChain(): Check[] {
    return Array.from({ length: 1 + this.random.below(3) }, () => this.draw());
  }
}

function fields(decision: Verdict): Verdict {
  const { allowed, reason, limit, remaining, used, retryAfterMs, resetMs } = decision;
  return { allowed, reason, limit, remaining, used, retryAfterMs, resetMs };
}

const steps = {
  async check(run: Run) {
    const check = run.draw();
    run.note("check", check);
    const decision = await run.limiter.check(check.policy, check.key, check.cost);
    run.agree(fields(decision), run.model.check(check));
    run.reasons.add(decision.reason);
  },

  async jump(run: Run) {
    const [check, { random }] = [run.draw(), run];
    const { window } = run.model.policies[check.policy];
    const part = Math.floor(random.fraction() * window);
    const forward = [1, upTo(random, window), part, part, window - 1, window, window + part];
    await run.moveTo(run.time.ms + random.pick([...forward, -upTo(random, window)]), check);
  },

  /** To the last millisecond of a wait, and perhaps on to the first one after it. */
  async retry(run: Run) {
    const check = run.draw();
    const { retryAfterMs, resetMs } = run.model.peek(check);
    const waitMs = run.random.chance(0.8) ? retryAfterMs : resetMs;
    if (waitMs === 0 || waitMs === Number.POSITIVE_INFINITY) return;
    await run.moveTo(run.time.ms + waitMs - 1, check);
    if (run.random.chance(0.8)) await run.moveTo(run.time.ms + 1, check);
  },

  async checkAll(run: Run) {
    const checks = run.drawChain();
    run.note("checkAll", checks);
    const [whole, verdicts] = [await run.limiter.checkAll(checks), run.model.checkAll(checks)];
    run.agree(whole.decisions.map(fields), verdicts);
    const denials = verdicts.filter((verdict) => !verdict.allowed);
    const [deciding] =
      denials.length > 0
        ? denials.toSorted((left, right) => right.retryAfterMs - left.retryAfterMs)
        : verdicts.toSorted((left, right) => left.remaining - right.remaining);
    run.agree(fields(whole), deciding);
  },

  async checkBatch(run: Run) {
    const chains = Array.from({ length: 1 + run.random.below(3) }, () => run.drawChain());
    run.note("checkBatch", chains);
    const denials: Denial[] = [];
    let offset = 0;
    run.batch.clear();
    for (const chain of chains) {
      for (const [index, { policy, key, cost }] of chain.entries()) {
        run.batch.add(policy, key, cost, { linked: index < chain.length - 1 });
      }
      denials.push(...run.model.checkChain(chain, offset));
      offset += chain.length;
    }
    run.agree(await run.limiter.checkBatch(run.batch), denials);
    for (const { reason } of denials) run.reasons.add(reason);
  },

  async reserve(run: Run) {
    const check = run.draw();
    run.note("reserve", check);
    const held = await run.limiter.reserve(check.policy, check.key, check.cost);
    const [verdict, settleModel] = run.model.reserve(check);
    run.agree(fields(held), verdict);
    const reservedAt = run.time.ms;
    const settle = async (actualCost?: number): Promise<void> => {
      run.note("settle", { ...check, reservedAt, actualCost });
      await (actualCost === undefined ? held.cancel() : held.commit(actualCost));
      settleModel(actualCost ?? 0);
      await run.peek(check);
    };
    run.reservations.push({ cost: check.cost, settle });
  },

  /** Reservations stay listed, so some are settled twice. */
  async settle(run: Run) {
    if (run.reservations.length === 0) return;
    const { cost, settle } = run.random.pick(run.reservations.slice(-3));
    const actualCost = run.random.pick([cost, Math.floor(run.random.fraction() * 2 * cost)]);
    await settle(run.random.chance(0.3) ? undefined : actualCost);
  },

  async refund(run: Run) {
    const check = run.draw();
    run.note("refund", check);
    await run.limiter.refund(check.policy, check.key, check.cost);
    run.model.refund(check);
    await run.peek(check);
  },

  async block(run: Run) {
    const check = run.draw();
    const durationMs = upTo(run.random, run.model.policies[check.policy].window);
    run.note("block", { ...check, durationMs });
    await run.limiter.block(check.policy, check.key, durationMs);
    run.model.block(check, durationMs);
    await run.peek(check);
  },

  async reset(run: Run) {
    const check = run.draw();
    run.note("reset", check);
    await run.limiter.reset(check.policy, check.key);
    run.model.reset(check);
    await run.peek(check);
  },

  setLimit(run: Run) {
    return setPolicy(run, ({ limit }) => ({ limit: nearby(run.random, limit, 5e10) }));
  },

  /** What a reservation is worth under another window is for each store to say. */
  setWindow(run: Run) {
    run.reservations.length = 0;
    return setPolicy(run, ({ window }) => ({
      window: nearby(run.random, window, 400 * 86_400_000),
      algorithm: run.random.pick(algorithms),
    }));
  },
};

function nearby(random: Random, value: number, ceiling: number): number {
  return Math.min(ceiling, Math.ceil(value * 2 ** (2 * random.fraction() - 1)));
}

async function setPolicy(run: Run, change: (old: ModelPolicy) => Partial<ModelPolicy>) {
  const check = run.draw();
  const old = run.model.policies[check.policy];
  const policy = randomPolicy(run.random, { ...old, ...change(old) });
  run.note("setPolicy", { name: check.policy, old, policy });
  await run.limiter.setPolicy(check.policy, policy);
  run.model.setPolicy(check.policy, policy);
  await run.peek(check);
}
