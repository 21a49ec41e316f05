// Compares any store with the exact model, and holds what it admits to the documented bounds.
// CRESSET_SIMULATION_SEED chooses other schedules.

import { describe, expect, test } from "vitest";
import { Random } from "../../bench/generator/random.ts";
import type { ModelPolicy } from "./model-account.ts";
import { algorithms } from "./model-counts.ts";
import { describeOverlaps } from "./overlap-suite.ts";
import { describeMixes, scales } from "./simulation-mixes.ts";
import { upTo } from "./simulation-policies.ts";
import { type Factory, start } from "./simulation-subject.ts";

const seed = process.env.CRESSET_SIMULATION_SEED ?? "cresset";

export function describeSimulation(create: Factory, { stepCount = 250 } = {}): void {
  describeMixes(create, seed, stepCount);

  describe.each(algorithms)("%s", (algorithm) => {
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
async function checkBound(
  create: Factory,
  policy: ModelPolicy & { window: number },
): Promise<void> {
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
