// Reservations that overlap, judged only by what the calls truly used: no count of the limiter's is
// believed, and none is modelled.

import { describe, expect, test } from "vitest";
import { Random } from "../../bench/generator/random.ts";
import { type Algorithm, algorithms } from "./model-counts.ts";
import { type Factory, start } from "./simulation-subject.ts";

type Use = { atMs: number; cost: number };

const [limit, window] = [1000, 10_000];

export function describeOverlaps(create: Factory, seed: string, stepCount: number): void {
  describe.each(algorithms)("%s, with reservations that overlap", (algorithm) => {
    test.each([5, 15])("denies no call of %d s at 12% of a token budget", async (seconds) => {
      const policies = { tokens: { algorithm, limit: 100_000, window: "1m" } };
      const { limiter, time } = await start(create, policies);
      const calls = [];
      for (let second = 0; second < Math.min(600, 3 * stepCount); second++) {
        time.ms = 1000 * second;
        await calls[second - seconds]?.commit(200);
        calls.push(await limiter.reserve("tokens", "user", 4000));
      }
      expect(calls.filter(({ allowed }) => !allowed).length).toBe(0);
    });

    test.each([1, 2, 3, 4])("keeps true use within its bound: schedule %d", async (schedule) => {
      const random = new Random(JSON.stringify([seed, algorithm, schedule]));
      const uses = await runGreedily(create, algorithm, random, 2 * stepCount);
      expect(excessOf(uses, algorithm)).toBeLessThanOrEqual(0);
      expect(Math.max(...uses.map(({ cost }) => cost))).toBeGreaterThan(limit / 4);
    });
  });

  test("a bucket gives nothing for a debt ahead that was itself refunded", async () => {
    const { limiter, time } = await start(create, { api: { limit, window } });
    const first = await limiter.reserve("api", "key", 500);
    const second = await limiter.reserve("api", "key", 500);
    await first.cancel();
    time.ms += window / 2;
    expect(await limiter.check("api", "key", limit)).toMatchObject({ allowed: true });
    await second.cancel();
    expect(await limiter.peek("api", "key")).toMatchObject({ allowed: false, used: limit });
  });

  test("a bucket takes back each check of reserveAll while an older debt drains", async () => {
    const { limiter, time } = await start(create, { api: { limit, window } });
    await limiter.check("api", "b", 600);
    const held = await limiter.reserveAll(
      ["a", "b"].map((key) => ({ policy: "api", key, cost: 300 })),
    );
    time.ms += window / 2;
    await held.commit([300, 0]);
    expect((await limiter.peek("api", "b")).used).toBe(100);
  });
}

/** Takes all that each refund frees. What is never settled counts as used in full. */
async function runGreedily(create: Factory, algorithm: Algorithm, random: Random, steps: number) {
  const { limiter, time } = await start(create, { api: { algorithm, limit, window } });
  const uses: Use[] = [];
  const open = [];
  const remaining = async () => (await limiter.peek("api", "key", 0)).remaining;
  const reserve = async (cost: number) => {
    const held = await limiter.reserve("api", "key", cost);
    const use = { atMs: time.ms, cost: held.allowed ? cost : 0 };
    uses.push(use);
    return { held, use };
  };
  for (let step = 0; step < steps; step++) {
    if (random.chance(0.4)) time.ms += random.below(window / random.pick([1, 2, 10, 100]));
    if (open.length === 0 || random.chance(0.5)) {
      open.push(await reserve(Math.ceil((await remaining()) * random.pick([0.3, 0.5, 1]))));
      continue;
    }
    const isGreedy = random.chance(0.3);
    if (isGreedy) await reserve(await remaining());
    const [{ held, use }] = open.splice(random.below(open.length), 1);
    use.cost = random.pick([0, 0, random.below(use.cost + 1)]);
    await held.commit(use.cost);
    if (isGreedy) await reserve(await remaining());
  }
  return uses;
}

/** By how much the worst span of time passes the manual's bound. */
function excessOf(uses: Use[], algorithm: Algorithm): number {
  const boundOf = (spanMs: number): number => {
    if (algorithm === "token-bucket") return limit + (spanMs * limit) / window;
    return spanMs === 0 ? limit : limit * (1 + Math.ceil(spanMs / window));
  };
  let excess = Number.NEGATIVE_INFINITY;
  for (const [first, { atMs: startMs }] of uses.entries()) {
    let total = 0;
    for (const { atMs, cost } of uses.slice(first)) {
      total += cost;
      excess = Math.max(excess, total - boundOf(atMs - startMs));
    }
  }
  return excess;
}
