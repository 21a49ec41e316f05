import { Batch } from "cresset/limiter";
import { describe, expect, it } from "vitest";
import { failureOf } from "../support/failure.ts";
import { limiterOf, tenAMinute } from "./calls-fixture.ts";

const still = (policy, options) => limiterOf({ api: policy }, { clock: () => 0, ...options });

describe("a call's own limit", () => {
  it.each([100, "100", "100.00", 100n])("may be %o, and keeps the usage", (limit) => {
    const limiter = still(tenAMinute);
    limiter.check("api", "key", 10);
    expect(limiter.check("api", "key", { limit })).toMatchObject({ limit: 100, remaining: 89 });
    expect(limiter.check("api", "key")).toMatchObject({ reason: "limited", limit: 10, used: 11 });
    expect(limiter.peek("api", "key", { cost: null, limit: null }).limit).toBe(10);
  });

  it.each([0, "0", 0n, -1, 1.5, Number.NaN, Infinity, 2 ** 37, "", " 5", "1e3", true, {}])(
    "may not be %o, in any call",
    async (limit) => {
      const limiter = still(tenAMinute);
      const list = [
        { policy: "api", key: "key" },
        { policy: "api", key: "key", limit },
      ];
      const calls = [
        ...["check", "peek", "reserve", "refund"].map((call) => [call, "api", "key", { limit }]),
        ["checkAll", list],
        ["reserveAll", list],
      ];
      for (const [call, ...values] of calls) {
        expect(failureOf(() => limiter[call](...values)).code).toBe("invalid_limit");
      }
      expect(failureOf(() => new Batch(1).add("api", 1, 1, { limit })).code).toBe("invalid_limit");
      const waiting = limiter.wait("api", "key", { limit });
      await expect(waiting).rejects.toMatchObject({ code: "invalid_limit" });
      expect(limiter.peek("api", "key").used).toBe(0);
    },
  );

  it("refuses a misspelled option, null and a promise", () => {
    const check = (call) => failureOf(() => still(tenAMinute).check("api", "key", call)).code;
    expect(check({ limt: 5 })).toBe("invalid_option");
    expect(check(null)).toBe("invalid_cost");
    expect(check(Promise.resolve({ limit: 5 }))).toBe("invalid_cost");
  });

  it("counts an unlimited key, and never limits it", () => {
    const limiter = still({ ...tenAMinute, blockFor: "1h" });
    const call = { cost: 2 ** 36, limit: "unlimited" };
    const unlimited = { allowed: true, limit: Infinity, remaining: Infinity };
    expect(limiter.check("api", "key", call)).toMatchObject({ ...unlimited, used: 2 ** 36 });
    for (let count = 0; count < 5; count++) {
      expect(limiter.checkAll([{ policy: "api", key: "key", ...call }])).toMatchObject(unlimited);
    }
  });

  it("denies a closed key, fails its chain, and starts no block", async () => {
    const limiter = still({ ...tenAMinute, blockFor: "1h" });
    limiter.check("api", "key", 3);
    const closed = { policy: "api", key: "key", cost: 0, limit: "closed" };
    expect(limiter.checkAll([{ policy: "api", key: "other" }, closed])).toMatchObject({
      reason: "cost_exceeds_limit",
      limit: 0,
      remaining: 0,
      retryAfterMs: Infinity,
      used: 3,
    });
    const waiting = limiter.wait("api", "key", { cost: 0, limit: "closed" });
    await expect(waiting).rejects.toThrow('limit is "closed"');
    expect(limiter.peek("api", "other").used).toBe(0);
    expect(limiter.check("api", "key")).toMatchObject({ allowed: true, used: 4 });
  });

  it("scales a burst, for a waiter too", async () => {
    const limiter = still({ limit: 100, burst: 10, window: "1m" });
    expect(await limiter.wait("api", "a", { cost: 25, limit: 255 })).toMatchObject({ limit: 25 });
    const waiting = limiter.wait("api", "b", { cost: 26, limit: 255 });
    await expect(waiting).rejects.toThrow("a cost of 25 or less");
  });

  it("settles a reservation", () => {
    const limiter = still(tenAMinute);
    limiter.reserve("api", "key", { cost: 50, limit: 100 }).commit(150);
    expect(limiter.peek("api", "key").used).toBe(150);
  });

  it.each([undefined, () => {}])("holds for one check of a batch (hook: %o)", (onDecision) => {
    const limiter = still(tenAMinute, { onDecision });
    const batch = new Batch(4);
    for (const [key, limit] of [50, null, "unlimited", "closed"].entries()) {
      batch.add("api", key, 20, { limit });
    }
    expect(limiter.checkBatch(batch).map(({ index }) => index)).toEqual([1, 3]);
    batch.clear();
    batch.add("api", "fresh", 20);
    expect(limiter.checkBatch(batch)).toMatchObject([{ reason: "cost_exceeds_limit" }]);
  });
});

it("takes a number as the key of its digits, in every call", async () => {
  const limiter = still(tenAMinute);
  limiter.check("api", 7);
  limiter.reserve("api", 7, 3).commit(2);
  limiter.checkAll([{ policy: "api", key: 7 }]);
  await limiter.wait("api", 7);
  limiter.refund("api", 7);
  limiter.block("api", 7, "1s");
  expect(limiter.peek("api", "7")).toMatchObject({ reason: "blocked", used: 4 });
  limiter.reset("api", 7);
  expect(limiter.peek("api", "7")).toMatchObject({ reason: "ok", used: 0 });
});

it("takes a policy as a driver gives its row", () => {
  class Row {
    window = 60_000n;
    burst = null;
    timeZone = null;
    get limit() {
      return "100";
    }
  }
  expect(still(new Row()).getPolicy("api")).toMatchObject({ limit: 100, window: 60_000 });
});

it("throws for an excess that finds no room, and still makes the other refunds", () => {
  const limiter = still({ limit: 10, window: "day" }, { capacity: 1 });
  const held = limiter.reserveAll([
    { policy: "api", key: "placeless", cost: 0 },
    { policy: "api", key: "placed", cost: 5 },
  ]);
  for (let key = 0; key < 1000; key++) limiter.check("api", key);
  expect(failureOf(() => held.commit([3, 1])).code).toBe("table_full");
  expect(limiter.peek("api", "placed").used).toBe(1);
});
