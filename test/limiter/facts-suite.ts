// Faults that other rate limiters have had, as tests that any store must pass.

import { describe, expect, test } from "vitest";
import { algorithms } from "./model-counts.ts";
import { type Factory, type Subject, start } from "./simulation-subject.ts";

const dayMs = 86_400_000;

async function admitted(limiter: Subject, policy: string, callCount: number): Promise<number> {
  const calls = Array.from({ length: callCount }, () => limiter.check(policy, "key"));
  return (await Promise.all(calls)).filter((decision) => decision.allowed).length;
}

export function describeFacts(create: Factory): void {
  describe("policies", () => policyFacts(create));
  describe("waiting", () => waitingFacts(create));
  describe.each(algorithms)("%s", (algorithm) => {
    countingFacts(create, algorithm);
    chainFacts(create, algorithm);
    refundFacts(create, algorithm);
  });
}

function policyFacts(create: Factory): void {
  test("by default, ten calls at 0:59 leave none for 1:00", async () => {
    const { limiter, time } = await start(create, { api: { limit: 10, window: "1m" } });
    time.ms = 59_000;
    expect(await admitted(limiter, "api", 10)).toBe(10);
    time.ms = 60_000;
    expect(await admitted(limiter, "api", 10)).toBe(0);
  });

  const refused = [0, -1, Number.NaN, Number.POSITIVE_INFINITY, 2 ** 53];
  test.each([
    ...[...refused, 0.5].map((value) => ["limit", value]),
    ...[...refused, 0.5, "", "0s"].map((value) => ["window", value]),
  ])("a %s of %o is refused, and changes no count", async (field, value) => {
    const good = { limit: 2, window: "1h" };
    const bad = { ...good, [field]: value };
    await expect(start(create, { api: bad })).rejects.toThrow(field);
    const { limiter } = await start(create, { api: good });
    await limiter.check("api", "key");
    await expect(async () => limiter.setPolicy("api", bad)).rejects.toThrow(field);
    expect(await admitted(limiter, "api", 5)).toBe(1);
  });
}

function waitingFacts(create: Factory): void {
  const policies = { api: { limit: 2, window: 200, algorithm: "fixed-window" } };

  test("an aborted waiter is charged nothing, and the next takes its turn", async () => {
    const { limiter, time } = await start(create, policies);
    await limiter.check("api", "key", 2);
    const controller = new AbortController();
    const first = limiter.wait("api", "key", { cost: 2, signal: controller.signal });
    const second = limiter.wait("api", "key");
    controller.abort();
    await expect(first).rejects.toMatchObject({ name: "AbortError" });
    time.ms = 200;
    expect(await second).toMatchObject({ allowed: true, remaining: 1 });
  });

  test("the queue has a cap", async () => {
    const { limiter, time } = await start(create, policies, { maxWaiting: 2 });
    await limiter.check("api", "key", 2);
    const waiters = [limiter.wait("api", "key"), limiter.wait("api", "key")];
    await expect(limiter.wait("api", "key")).rejects.toThrow("maxWaiting");
    time.ms = 200;
    expect(await Promise.all(waiters)).toMatchObject([{ remaining: 1 }, { remaining: 0 }]);
  });
}

function countingFacts(create: Factory, algorithm: string): void {
  test("5 in 365 days denies a sixth on day 30", async () => {
    const policies = { yearly: { limit: 5, window: "365d", algorithm } };
    const { limiter, time } = await start(create, policies);
    expect(await admitted(limiter, "yearly", 5)).toBe(5);
    time.ms = 30 * dayMs;
    expect(await limiter.check("yearly", "key")).toMatchObject({ reason: "limited" });
  });

  test("of 10, take 8, ask 5, ask 1: the denial costs nothing", async () => {
    const { limiter } = await start(create, { api: { limit: 10, window: "1m", algorithm } });
    expect(await limiter.check("api", "key", 8)).toMatchObject({ allowed: true, remaining: 2 });
    expect(await limiter.check("api", "key", 5)).toMatchObject({ allowed: false, remaining: 2 });
    expect(await limiter.check("api", "key", 1)).toMatchObject({ allowed: true, remaining: 1 });
  });

  test.each([
    [1, 1],
    [1e11, 1],
    [1, 400 * dayMs],
    [1e11, 400 * dayMs],
  ])("%d in %d ms does not overflow a century on", async (limit, window) => {
    const { limiter, time } = await start(create, { api: { limit, window, algorithm } });
    await limiter.check("api", "key", limit);
    time.ms = 36_500 * dayMs;
    expect(await limiter.check("api", "key", limit)).toMatchObject({ allowed: true, used: limit });
    const wait = algorithm === "sliding-window" ? 2 * window : window;
    expect(await limiter.check("api", "key", limit)).toMatchObject({ retryAfterMs: wait });
  });

  test("a limit changes at run time, and the counts stay", async () => {
    const { limiter } = await start(create, { api: { limit: 10, window: "1h", algorithm } });
    await limiter.check("api", "key", 8);
    await limiter.setPolicy("api", { limit: 5, window: "1h", algorithm });
    expect(await limiter.check("api", "key")).toMatchObject({ allowed: false, used: 8 });
    await limiter.setPolicy("api", { limit: 20, window: "1h", algorithm });
    expect(await admitted(limiter, "api", 20)).toBe(12);
  });
}

function chainFacts(create: Factory, algorithm: string): void {
  test("a caller denied by address spends none of the victim's quota", async () => {
    const policy = { limit: 5, window: "1m", blockFor: "1h", countDenials: true, algorithm };
    const { limiter } = await start(create, { account: policy, address: policy });
    await limiter.check("address", "203.0.113.7", 5);
    const checks = [
      { policy: "account", key: "victim" },
      { policy: "address", key: "203.0.113.7" },
    ];
    for (let attempt = 0; attempt < 20; attempt++) {
      expect(await limiter.checkAll(checks)).toMatchObject({ allowed: false });
      checks.reverse();
    }
    expect(await limiter.peek("account", "victim")).toMatchObject({ reason: "ok", remaining: 5 });
  });

  test("50 calls at once under 10 a second and 100 a minute leave 90", async () => {
    const { limiter } = await start(create, {
      minute: { limit: 100, window: "1m", algorithm },
      second: { limit: 10, window: "1s", algorithm },
    });
    const checks = ["minute", "second"].map((policy) => ({ policy, key: "key" }));
    const decisions = await Promise.all(Array.from({ length: 50 }, () => limiter.checkAll(checks)));
    expect(decisions.filter((decision) => decision.allowed)).toHaveLength(10);
    expect(await limiter.peek("minute", "key")).toMatchObject({ remaining: 90 });
  });
}

function refundFacts(create: Factory, algorithm: string): void {
  const policies = { api: { limit: 60, window: "1m", algorithm } };

  test("a charge of 0:59 refunded at 1:01 adds nothing to the new window", async () => {
    const { limiter, time } = await start(create, policies);
    await limiter.check("api", "key");
    await limiter.check("api", "never reserved");
    time.ms = 59_000;
    const held = await limiter.reserve("api", "key", 2);
    time.ms = 61_000;
    await limiter.check("api", "key", 30);
    const control = await limiter.check("api", "never reserved", 30);
    await held.cancel();
    expect(await limiter.peek("api", "key")).toMatchObject({ remaining: control.remaining });
  });

  test("reserve 10 and commit 4: six come back, once", async () => {
    const { limiter } = await start(create, policies);
    await limiter.check("api", "key", 20);
    const held = await limiter.reserve("api", "key", 10);
    for (const settle of [() => held.commit(4), () => held.commit(1), () => held.cancel()]) {
      await settle();
      expect(await limiter.peek("api", "key")).toMatchObject({ remaining: 36 });
    }
  });
}
