// Compares any store with the exact model, and holds what it admits to the documented bounds.
// CRESSET_SIMULATION_SEED chooses other schedules.

import { describe, expect, test } from "vitest";
import { Random } from "../../bench/generator/random.ts";
import type { ModelPolicy } from "./model.ts";
import { algorithms } from "./model-counts.ts";
import { describeOverlaps } from "./overlap-suite.ts";
import { Run, randomPolicy, type Scale, type Step, upTo } from "./simulation-run.ts";
import { type Factory, start } from "./simulation-subject.ts";

const seed = process.env.CRESSET_SIMULATION_SEED ?? "cresset";
const dayMs = 86_400_000;

/** Limits that do not divide their windows are the ones that drift. */
const scales: Scale[] = [
  { limit: 1, window: 365 * dayMs },
  { limit: 3, window: 1 },
  { limit: 7, window: 10 },
  { limit: 10, window: 60_000 },
  { limit: 999_983, window: 1000 },
  { limit: 49_999_999_967, window: dayMs },
  { limit: 49_999_999_967, window: 400 * dayMs - 1 },
];

const checks: Step[] = ["check", "check", "check", "check", "jump", "retry"];
const chains: Step[] = ["checkAll", "checkBatch"];
const refunds: Step[] = ["reserve", "reserve", "settle", "settle", "refund"];

/** A narrow mix goes deep and names the culprit; the last finds what only happens together. */
const mixes: Record<string, Step[]> = {
  checks,
  chains: [...checks, ...chains, ...chains],
  refunds: [...checks, ...refunds],
  "changes of policy": [...checks, ...checks, "setLimit", "setWindow"],
  everything: [...checks, ...checks, ...chains, ...refunds, "block", "reset", "setLimit"],
};

export function describeSimulation(create: Factory, { stepCount = 250 } = {}): void {
  describe.each(algorithms)("%s", (algorithm) => {
    test.each(Object.keys(mixes))("agrees with the model on %s", async (mix) => {
      const reasons: string[] = [];
      for (const scale of scales) {
        const random = new Random(JSON.stringify([seed, algorithm, mix, scale]));
        const policies = {
          a: randomPolicy(random, { ...scale, algorithm }),
          b: randomPolicy(random, { ...scale, algorithm: random.pick(algorithms) }),
        };
        const { limiter, time } = await start(create, policies);
        const run = new Run(random, limiter, time, policies);
        for (let step = 0; step < stepCount; step++) await run.step(random.pick(mixes[mix]));
        reasons.push(...run.reasons);
      }
      expect(reasons).toEqual(expect.arrayContaining(["ok", "limited", "cost_exceeds_limit"]));
    });

    test.each(scales.slice(2))("keeps its bound in any window: $limit in $window ms", (scale) =>
      checkBound(create, { ...scale, algorithm }),
    );
  });

  describeOverlaps(create, seed, stepCount);

  test.each(scales)("a bucket of $limit in $window ms does not drift", async (scale) => {
    const random = new Random(JSON.stringify([seed, scale]));
    const burst = 2 * scale.limit;
    const { limiter, time } = await start(create, { api: { ...scale, burst } });
    let total = 0n;
    for (let step = 0; step < 300; step++) {
      const { remaining } = await limiter.peek("api", "key", 0);
      expect(await limiter.check("api", "key", remaining)).toMatchObject({ allowed: true });
      total += BigInt(remaining);
      const earned = (BigInt(time.ms) * BigInt(scale.limit)) / BigInt(scale.window);
      expect(total).toBe(BigInt(burst) + earned);
      time.ms += upTo(random, scale.window);
    }
  });
}

/** A greedy caller, who now and then rests and then opens a window with a single unit. */
async function checkBound(create: Factory, policy: ModelPolicy): Promise<void> {
  const random = new Random(JSON.stringify([seed, policy]));
  const { limit, window } = policy;
  const { limiter, time } = await start(create, { api: policy });
  const trace: { atMs: number; cost: number }[] = [];
  const ask = async (cost: number): Promise<void> => {
    if ((await limiter.check("api", "key", cost)).allowed) trace.push({ atMs: time.ms, cost });
  };
  for (let round = 0; round < 15; round++) {
    time.ms += 2 * window;
    await ask(1);
    time.ms += window - 1;
    for (let step = 0; step < 8; step++) {
      const { remaining } = await limiter.peek("api", "key", 0);
      for (const cost of [remaining + 1, remaining, 1]) await ask(cost);
      time.ms += random.pick([1, upTo(random, window), Math.floor(window / 2) - 1]);
    }
  }
  const admittedFrom = (startMs: number): number =>
    trace
      .filter(({ atMs }) => atMs >= startMs && atMs < startMs + window)
      .reduce((sum, { cost }) => sum + cost, 0);
  const busiest = Math.max(...trace.map(({ atMs }) => admittedFrom(atMs)));
  expect(busiest).toBeLessThanOrEqual(2 * limit - 1);
  expect(busiest).toBeGreaterThan(1.5 * limit);
}
