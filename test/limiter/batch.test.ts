import { Batch } from "cresset/limiter";
import { beforeEach, expect, it, vi } from "vitest";
import { failureOf } from "../support/failure.ts";
import { limiterOf, tenAMinute } from "./calls-fixture.ts";

beforeEach(() => void vi.useFakeTimers());

it("returns only the denials, and charges a chain whole or not at all", () => {
  const limiter = limiterOf({ api: tenAMinute, other: tenAMinute });
  const batch = new Batch(8);
  batch.add("api", "a", 10);
  batch.add("other", "a", 1, { linked: true });
  batch.add("api", "a", 1, { linked: true });
  batch.add("api", "b");
  batch.add("api", "c", 2, { linked: true });
  batch.add("other", "c", 3, { linked: false });
  expect(batch.add("api", "d", 11)).toBe(6);
  expect(limiter.checkBatch(batch)).toMatchObject([
    { index: 1, reason: "linked_check_failed" },
    { index: 2, reason: "limited", retryAfterMs: 60_000 },
    { index: 3, reason: "linked_check_failed" },
    { index: 6, reason: "cost_exceeds_limit", retryAfterMs: Infinity },
  ]);
  expect(["a", "b", "c"].map((key) => limiter.peek("api", key).used)).toEqual([10, 0, 2]);
  expect(["a", "c"].map((key) => limiter.peek("other", key).used)).toEqual([0, 3]);
});

it("refuses a chain left open, and charges nothing", () => {
  const limiter = limiterOf({ api: tenAMinute });
  const batch = new Batch(3);
  batch.add("api", "a");
  batch.add("api", "a", 1, { linked: true });
  expect(failureOf(() => limiter.checkBatch(batch)).code).toBe("linked_chain_open");
  expect(limiter.peek("api", "a").used).toBe(0);
  batch.add("api", "a");
  expect(limiter.checkBatch(batch)).toEqual([]);
  expect(limiter.peek("api", "a").used).toBe(3);
});

it("reaches the same keys as single calls, and keeps them all apart", () => {
  const long = "k".repeat(2 ** 22 - 1);
  const strings = ["", "1", "é", "😀", "\ud83d", "\ude00", "\ufffd", "\0", `${long}a`, `${long}b`];
  const bytes = [[], [0x31], [0x31, 0], [1, 2, 3]].map((values) => Buffer.from(values));
  const keys = [...strings, 0n, 1n, 2n ** 64n, 2n ** 128n - 1n, ...bytes, "after odd bytes"];
  const limiter = limiterOf({ api: { limit: 1000, window: "1d" } });
  const batch = new Batch(keys.length);
  for (const [index, key] of keys.entries()) batch.add("api", key, index + 1);
  expect(limiter.checkBatch(batch)).toEqual([]);
  expect(keys.map((key) => limiter.peek("api", key).used)).toEqual(keys.map((_, at) => at + 1));
});

it("can be run again, on another limiter, and cleared", () => {
  const first = limiterOf({ api: tenAMinute, other: tenAMinute });
  const second = limiterOf({ other: tenAMinute, api: tenAMinute });
  const batch = new Batch(1);
  batch.add("api", "old");
  for (const limiter of [first, second, first]) limiter.checkBatch(batch);
  batch.clear();
  expect(first.checkBatch(batch)).toEqual([]);
  batch.add("api", "dropped");
  batch.clear();
  batch.add("api", "new", 5);
  first.checkBatch(batch);
  expect(["old", "dropped", "new"].map((key) => first.peek("api", key).used)).toEqual([2, 0, 5]);
  expect(second.peek("api", "old").used).toBe(1);
});

it("refuses what does not fit, and stays as it was", () => {
  for (const capacity of [0, 1.5, 2 ** 20 + 1, undefined]) {
    expect(failureOf(() => new Batch(capacity)).code).toBe("invalid_batch");
  }
  const batch = new Batch(1);
  for (const options of [{ link: true }, { linked: 1 }]) {
    expect(failureOf(() => batch.add("api", "a", 1, options)).code).toBe("invalid_option");
  }
  batch.add("api", "a");
  expect(failureOf(() => batch.add("api", "b")).code).toBe("batch_full");
  expect([batch.length, batch.capacity]).toEqual([1, 1]);
  expect(failureOf(() => limiterOf({}).checkBatch([])).code).toBe("invalid_batch");
});

it("holds 256 MiB of keys and no more", () => {
  const batch = new Batch(100);
  const key = "k".repeat(2 ** 22);
  for (let count = 0; count < 32; count++) batch.add("api", key);
  expect(failureOf(() => batch.add("api", "k")).code).toBe("batch_full");
});
