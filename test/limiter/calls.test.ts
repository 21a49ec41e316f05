import * as everything from "cresset";
import { Batch, Limiter } from "cresset/limiter";
import { beforeEach, describe, expect, it, vi } from "vitest";
import { failureOf } from "../support/failure.ts";
import { limiterOf, tenAMinute } from "./calls-fixture.ts";

beforeEach(() => void vi.useFakeTimers());

it("is exported from the package's root", () => {
  expect(everything).toMatchObject({ Limiter, Batch });
});

it("charges by check and not by peek", () => {
  const limiter = limiterOf({ api: tenAMinute });
  const first = limiter.check("api", "key", 7);
  vi.advanceTimersByTime(1000);
  expect(limiter.peek("api", "key")).toMatchObject({ allowed: true, remaining: 3 });
  const denied = limiter.check("api", "key", 4);
  const counts = { limit: 10, remaining: 3, used: 7 };
  const times = (retryAfterMs, resetMs) => ({ ...counts, retryAfterMs, resetMs });
  expect(first).toEqual({ allowed: true, reason: "ok", ...times(0, 60_000) });
  expect(denied).toEqual({ allowed: false, reason: "limited", ...times(59_000, 59_000) });
  expect(limiter.check("api", "key", 11).retryAfterMs).toBe(Infinity);
  expect(limiter.stats()).toMatchObject({ keys: 1, allowed: 1, denied: 2, waiting: 0 });
});

it("blocks, resets and refunds", () => {
  const limiter = limiterOf({ api: tenAMinute });
  limiter.block("api", "key", "2h");
  expect(limiter.check("api", "key")).toMatchObject({ reason: "blocked", retryAfterMs: 7_200_000 });
  limiter.reset("api", "key");
  limiter.check("api", "key", 8);
  limiter.refund("api", "key");
  limiter.refund("api", "key", 2);
  expect(limiter.peek("api", "key").remaining).toBe(5);
});

it("changes and adds policies, and keeps the old one if the new is bad", () => {
  const limiter = limiterOf({ api: { limit: 10, window: "1m" } });
  limiter.check("api", "key", 8);
  limiter.setPolicy("api", { ...limiter.getPolicy("api"), limit: 20 });
  failureOf(() => limiter.setPolicy("api", { limit: 0, window: "1m" }));
  expect(limiter.peek("api", "key")).toMatchObject({ limit: 20, remaining: 12 });
  limiter.setPolicy("added", tenAMinute);
  expect(limiter.check("added", "key").remaining).toBe(9);
});

it("closes once, and throws after", () => {
  const limiter = limiterOf({ api: tenAMinute });
  limiter[Symbol.dispose]();
  limiter.close();
  expect(limiter.closed).toBe(true);
  expect(failureOf(() => limiter.check("api", "key")).code).toBe("closed");
  expect(failureOf(() => limiter.stats()).code).toBe("closed");
});

it.each([
  [{ algorithm: "token-bucket", burst: 4 }, 13],
  [{ algorithm: "fixed-window" }, 19],
  [{ algorithm: "sliding-window" }, 18],
])("%j admits %d of 10 a window to a caller who strikes at a window's end", (policy, most) => {
  const limiter = limiterOf({ api: { limit: 10, window: 1000, ...policy } });
  limiter.check("api", "key");
  vi.advanceTimersByTime(999);
  let admitted = 0;
  for (let elapsed = 0; elapsed < 1000; elapsed++) {
    while (limiter.check("api", "key").allowed) admitted += 1;
    vi.advanceTimersByTime(1);
  }
  expect(admitted).toBe(most);
});

describe("checkAll", () => {
  const policies = { second: { ...tenAMinute, limit: 5, window: "1s" }, minute: tenAMinute };
  const both = (cost) => ["minute", "second"].map((policy) => ({ policy, key: "key", cost }));

  it("answers with the entry that has least left", () => {
    const { decisions, ...whole } = limiterOf(policies).checkAll(both(2));
    expect(decisions.map(({ remaining }) => remaining)).toEqual([8, 3]);
    expect(whole).toEqual(decisions[1]);
  });

  it("answers with the failing entry that has the longest wait", () => {
    const limiter = limiterOf(policies);
    limiter.checkAll(both(5));
    const denied = limiter.checkAll(both(1));
    expect(denied).toMatchObject({ allowed: false, retryAfterMs: 1000 });
    expect(denied.decisions[0]).toMatchObject({ reason: "ok", remaining: 5 });
    limiter.check("minute", "key", 5);
    expect(limiter.checkAll(both(1).reverse()).retryAfterMs).toBe(60_000);
  });

  it("takes 1 to 4,096 checks", () => {
    const limiter = limiterOf({ api: { limit: 5000, window: "1d" } });
    const checks = (length) => Array(length).fill({ policy: "api", key: "key" });
    for (const bad of [checks(0), checks(4097), undefined]) {
      expect(failureOf(() => limiter.checkAll(bad)).code).toBe("invalid_batch");
    }
    expect(limiter.checkAll(checks(4096)).allowed).toBe(true);
    expect(limiter.peek("api", "key").used).toBe(4096);
  });
});

describe("bad input", () => {
  const keys = [
    undefined,
    null,
    0.5,
    2 ** 53,
    {},
    [1],
    -1n,
    2n ** 128n,
    new Uint16Array(1),
    Symbol(),
  ];
  const longKeys = ["k".repeat(2 ** 22 + 1), new Uint8Array(2 ** 22 + 1)];
  const costs = [-1, 0.5, Number.NaN, Infinity, 2 ** 53, "1", 1n, [1]];
  const cases = [
    ...["apj", "toString", undefined].map((policy) => ["unknown_policy", policy, "key", 1]),
    ...[...keys, ...longKeys].map((key) => ["invalid_key", "api", key, 1]),
    ...costs.map((cost) => ["invalid_cost", "api", "key", cost]),
  ];

  it.each(cases)("case %# is %s in every call", async (code, policy, key, cost) => {
    const limiter = limiterOf({ api: tenAMinute });
    limiter.check("api", "key", 3);
    for (const call of ["check", "peek", "reserve", "refund"]) {
      expect(failureOf(() => limiter[call](policy, key, cost)).code).toBe(code);
    }
    for (const call of ["checkAll", "reserveAll"]) {
      const good = { policy: "api", key: "key" };
      expect(failureOf(() => limiter[call]([good, { policy, key, cost }])).code).toBe(code);
    }
    const batch = new Batch(2);
    batch.add("api", "key");
    const run = () => {
      batch.add(policy, key, cost);
      limiter.checkBatch(batch);
    };
    expect(failureOf(run).code).toBe(code);
    await expect(limiter.wait(policy, key, { cost })).rejects.toMatchObject({ code });
    expect(limiter.peek("api", "key").used).toBe(3);
  });

  it("says what was expected and what came", () => {
    const limiter = limiterOf({ api: tenAMinute });
    const messageOf = (action) => failureOf(action).message;
    expect(messageOf(() => limiter.check("apj", "k"))).toContain('one of "api", got "apj".');
    expect(messageOf(() => limiter.reset("api"))).toMatch(/^key: expected .* got undefined\.$/);
    expect(messageOf(() => limiter.block("api", "k", "soon"))).toMatch(/^duration: .*"soon"/);
    const misspelled = [{ policy: "api", key: "k", cots: 5 }];
    expect(messageOf(() => limiter.checkAll(misspelled))).toContain('unknown option "cots"');
  });
});
