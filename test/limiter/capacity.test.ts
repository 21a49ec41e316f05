// Memory is fixed, and what gives way when it runs out is the least limited key.

import { Limiter } from "cresset/limiter";
import { expect, test } from "vitest";
import { algorithms } from "./model-counts.ts";
import { startChild } from "./process-parent.ts";
import { start } from "./simulation-subject.ts";

const create = (options: ConstructorParameters<typeof Limiter>[0]) => new Limiter(options);
const keys = (prefix: string, count: number): string[] =>
  Array.from({ length: count }, (_, index) => `${prefix} ${index}`);

test.each([1, 7, 23, 100, 1000, 100_000])("a capacity of %d forgets no key", async (capacity) => {
  const { limiter } = await start(create, { api: { limit: 5, window: "1h" } }, { capacity });
  const all = keys("key", capacity);
  for (const key of all) limiter.check("api", key);
  expect(all.filter((key) => limiter.peek("api", key).remaining !== 4)).toEqual([]);
  expect(limiter.stats()).toMatchObject({ keys: capacity, evictions: 0, tableFull: 0 });
});

test.each(algorithms)("%s: keys back at full quota free their places", async (algorithm) => {
  const policies = { api: { limit: 1, window: "1s", algorithm } };
  const { limiter, time } = await start(create, policies, { capacity: 1000 });
  for (let generation = 0; generation < 20; generation++) {
    const all = keys(`generation ${generation}`, 1000);
    expect(all.filter((key) => !limiter.check("api", key).allowed)).toEqual([]);
    expect(all.filter((key) => limiter.check("api", key).allowed)).toEqual([]);
    time.ms += 2000;
    expect(limiter.stats()).toMatchObject({ keys: 0, evictions: 0, tableFull: 0 });
  }
});

test("a reset, a cancellation and a block's end each free a place", async () => {
  const { limiter, time } = await start(create, { api: { limit: 5, window: "1h" } });
  limiter.check("api", "reset");
  const held = limiter.reserve("api", "cancelled", 3);
  limiter.block("api", "blocked", 10);
  limiter.peek("api", "only looked at");
  expect(limiter.stats().keys).toBe(3);
  limiter.reset("api", "reset");
  held.cancel();
  time.ms = 10;
  expect(limiter.stats().keys).toBe(0);
});

test.each(algorithms)("%s: under pressure the least limited keys go first", async (algorithm) => {
  const policies = { api: { limit: 10, window: "1h", algorithm } };
  const { limiter } = await start(create, policies, { capacity: 1000 });
  const heavy = keys("heavy", 200);
  for (const key of heavy) limiter.check("api", key, 8);
  for (const key of keys("light", 20_000)) limiter.check("api", key);
  expect(heavy.filter((key) => limiter.peek("api", key).remaining !== 2)).toEqual([]);
  const { keys: held, evictions } = limiter.stats();
  expect(held + evictions).toBe(20_200);
  expect(held).toBeLessThan(2000);
});

test("a key denied a large cost outlasts a flood of keys that use more", async () => {
  const { limiter } = await start(create, { api: { limit: 10, window: "1h" } }, { capacity: 100 });
  limiter.check("api", "denied", 2);
  expect(limiter.check("api", "denied", 9).reason).toBe("limited");
  for (const key of keys("flood", 10_000)) limiter.check("api", key, 5);
  expect(limiter.check("api", "denied", 9).reason).toBe("limited");
});

test("a table of spent keys refuses new ones rather than free one", async () => {
  const policies = { api: { limit: 1, window: "1h" } };
  const { limiter, time } = await start(create, policies, { capacity: 100 });
  const all = keys("key", 1000);
  const admitted = all.filter((key) => limiter.check("api", key).allowed);
  expect(limiter.stats()).toMatchObject({ evictions: 0, tableFull: 1000 - admitted.length });
  expect(limiter.check("api", "one more")).toMatchObject({ allowed: false, reason: "table_full" });
  expect(admitted.filter((key) => limiter.check("api", key).reason !== "limited")).toEqual([]);
  time.ms = 3_600_000;
  expect(limiter.check("api", "one more").allowed).toBe(true);
});

test("a million keys seen once leave memory flat, and a denied key denied", async () => {
  const options = { policies: { api: { limit: 5, window: "1d" } }, capacity: 10_000 };
  const child = await startChild("flood", options);
  const { sizes, reasons, stats } = await child.run({ waveCount: 5, waveSize: 200_000 });
  expect(reasons).toEqual(["limited", "blocked"]);
  expect(stats.keys + stats.evictions).toBe(1_000_002);
  // Keeping even 16 bytes for each of the last 600,000 keys would take more.
  expect(sizes[4] - sizes[1]).toBeLessThan(8 * 2 ** 20);
});
