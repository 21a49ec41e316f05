// Own limits, calendars and shadows, where Redis differs from a local store: its clock, its expiry,
// its slots, the denial cache and the fallback.

import { Batch } from "cresset/redis";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { describeRedis, libraryNames, startCluster } from "../support/redis.ts";
import { startRelay } from "../support/redis-relay.ts";
import { openLimiter, useRedis } from "./limiter-fixture.ts";

const hourMs = 3_600_000;
const dayMs = 24 * hourMs;
const api = { limit: 1_000_000, window: "10d" };
const daily = { limit: 10, window: "day" };
const trial = { limit: 1, window: "10d", shadow: true };

describeRedis("on one server", () => {
  const redis = useRedis();
  describe("a call's own limit", () => ownLimitTests(redis));
  describe("a calendar window", () => calendarTests(redis));
  describe("writing in place", () => inPlaceTests(redis));
  describe("when Redis fails", () => fallbackTests(redis));

  test("a lone check whose reply is lost is charged once", async () => {
    const relay = await startRelay(redis.server());
    onTestFinished(relay.close);
    const options = { policies: { api: { limit: 9, window: "90d" } }, timeout: "20s" };
    for (const library of libraryNames) {
      const { limiter } = await openLimiter(relay, library, options);
      await limiter.check("api", "key");
      relay.loseNextReply();
      await limiter.check("api", "key");
      expect(await limiter.check("api", "key"), library).toMatchObject({ used: 3 });
    }
  });

  test("checks that travel together count a repeated key, and spare a foreign one", async () => {
    const limiter = redis.create({ prefix: "run:", policies: { api }, onError() {} });
    await redis.client().lpush("run:{list}:api", "item");
    await limiter.check("api", "old");
    const keys = ["old", "new", "list", "old", "new"];
    const decisions = await Promise.all(keys.map((key) => limiter.check("api", key)));
    expect(decisions.map(({ used, degraded }) => degraded ?? used)).toEqual([2, 1, true, 3, 2]);
    expect(await redis.client().lrange("run:{list}:api", 0, -1)).toEqual(["item"]);
  });
});

function inPlaceTests({ create, client, server }): void {
  /** Gives the first key's decision. */
  const checkThree = async (limiter) =>
    (await Promise.all(["a", "b", "c"].map((key) => limiter.check("api", key))))[0];

  test.each(["token-bucket", "sliding-window", "fixed-window"])(
    "never lets a %s expire early",
    async (algorithm) => {
      const policies = { api: { limit: 100, window: "100d", algorithm } };
      const limiter = create({ prefix: `${algorithm}:`, policies });
      const name = `${algorithm}:{a}:api`;
      await server().call("CONFIG", "RESETSTAT");
      for (let round = 1; round <= 60; round++) {
        if (round === 20) await client().persist(name);
        if (round === 20) await limiter.peek("api", "a");
        const { used, resetMs } = await checkThree(limiter);
        const spareMs = (await client().pttl(name)) - resetMs;
        expect([used, spareMs > -hourMs, spareMs < 13 * dayMs]).toEqual([round, true, true]);
      }
      const calls = /setrange:calls=(\d+)/.exec(await server().call("INFO", "commandstats"));
      expect(Number(calls[1])).toBeGreaterThan(120);
    },
  );

  test.each(["mget", "setrange"])("is not needed, where an ACL forbids %s", async (command) => {
    await server().call("ACL", "SETUSER", "default", `-${command}`);
    onTestFinished(() => server().call("ACL", "SETUSER", "default", "+@all"));
    const limiter = create({ policies: { api: { ...api, algorithm: "fixed-window" } } });
    for (const used of [1, 2, 3, 4]) expect(await checkThree(limiter)).toMatchObject({ used });
  });
}

function ownLimitTests({ create, client }): void {
  test("sets the key's expiry, and a number is its text", async () => {
    const limiter = create({ prefix: "own:", policies: { api } });
    await limiter.check("api", 7, { cost: 2, limit: "5" });
    expect(Math.round((await client().pttl("own:{7}:api")) / dayMs)).toBe(4);
  });

  test("keeps its debt through a block and a change of the policy", async () => {
    let nowMs = 0;
    const limiter = create({ policies: { api }, clock: () => nowMs });
    await limiter.check("api", "key", { cost: 5, limit: 5 });
    nowMs = dayMs;
    await limiter.block("api", "key", 1);
    limiter.setPolicy("api", { ...api, limit: 2_000_000 });
    nowMs = 2 * dayMs;
    expect(await limiter.peek("api", "key", { limit: 5 })).toMatchObject({ used: 4 });
    limiter.setPolicy("api", daily);
    expect(await limiter.peek("api", "key")).toMatchObject({ used: 4 });
  });

  test("is not answered by a denial cached under another", async () => {
    const limiter = create({ policies: { api }, denialCache: "1h" });
    const allowed = [];
    for (const limit of [1, 1, 1, 2, 2, "unlimited", "closed"]) {
      allowed.push((await limiter.check("api", "key", { limit })).allowed);
    }
    expect(allowed).toEqual([true, false, false, true, false, true, false]);
    expect(limiter.stats().cached).toBe(1);
  });

  test.each(["token-bucket", "sliding-window", "fixed-window"])(
    "is read whole for a lone %s",
    async (algorithm) => {
      const limiter = create({ policies: { api: { limit: 3, window: "700d", algorithm } } });
      // A bucket under the largest limits would refill between the calls.
      const limits = [128, 16_385, algorithm === "token-bucket" ? 2 ** 15 : 2 ** 37 - 1];
      for (const limit of limits) {
        const check = (cost) => limiter.check("api", limit, { cost, limit });
        expect(await check(limit - 2)).toMatchObject({ limit, used: limit - 2 });
        expect(await check(1)).toMatchObject({ allowed: true, remaining: 1 });
        expect(await check(2)).toMatchObject({ reason: "limited", remaining: 1 });
      }
    },
  );

  test("may differ in each of the checks that travel together", async () => {
    const limiter = create({ policies: { api } });
    const limits = Array.from({ length: 200 }, (_, index) => index + 1);
    const calls = limits.map((limit) => limiter.check("api", limit % 2, { limit }));
    const remaining = (await Promise.all(calls)).map((decision) => decision.remaining);
    expect(remaining).toEqual(limits.map((limit) => limit - Math.ceil(limit / 2)));
  });
}

function calendarTests({ create, client }): void {
  test.each([0, -0.9, 400, -400])("ends by Redis's clock, %d days from this", async (days) => {
    const now = Date.now;
    const spy = vi.spyOn(Date, "now").mockImplementation(() => now() + days * dayMs);
    onTestFinished(() => spy.mockRestore());
    const limiter = create({ policies: { daily: { ...daily, timeZone: "Asia/Kolkata" } } });
    const { allowed, used, resetMs } = await limiter.check("daily", "key");
    const [seconds] = await client().time();
    const endHour = ((seconds * 1000 + resetMs) % dayMs) / hourMs;
    expect([allowed, used, endHour]).toEqual([true, 1, expect.closeTo(18.5, 2)]);
  });

  test("gives no fresh quota when the clock steps back over midnight", async () => {
    const at = (nowMs) => create({ prefix: "step:", policies: { daily }, clock: () => nowMs });
    await at(9 * dayMs + 1000).check("daily", "key", 9);
    expect(await at(9 * dayMs - 5000).check("daily", "key")).toMatchObject({ used: 10 });
    expect(await at(9 * dayMs + 2000).check("daily", "key")).toMatchObject({ reason: "limited" });
    expect(await at(10 * dayMs).check("daily", "key")).toMatchObject({ used: 1 });
  });

  test("takes over a deploy's units once, and shares them with the hosts before it", async () => {
    let nowMs = 9.5 * dayMs;
    const host = (quota) => create({ prefix: "roll:", policies: { quota }, clock: () => nowMs });
    const [old, next] = [{ limit: 10, window: "30d", algorithm: "fixed-window" }, daily].map(host);
    await old.check("quota", "key", 6);
    expect(await next.check("quota", "key", 3)).toMatchObject({ used: 9, resetMs: dayMs / 2 });
    expect(await old.check("quota", "key")).toMatchObject({ used: 10 });
    expect(await next.check("quota", "key")).toMatchObject({ retryAfterMs: dayMs / 2 });
    nowMs = 10 * dayMs;
    expect(await next.check("quota", "key")).toMatchObject({ used: 1 });
  });

  test("counts overage in full, and refunds nothing to the next day", async () => {
    let nowMs = 9.5 * dayMs;
    const policies = { daily: { ...daily, countOverage: true } };
    const limiter = create({ policies, clock: () => nowMs });
    const early = await limiter.reserve("daily", "key", 4);
    await (await limiter.reserve("daily", "key")).commit(500);
    expect(await limiter.peek("daily", "key")).toMatchObject({ used: 504, remaining: 0 });
    nowMs = 10 * dayMs;
    await limiter.check("daily", "key", 5);
    await early.cancel();
    expect(await limiter.peek("daily", "key")).toMatchObject({ used: 5 });
  });
}

function fallbackTests({ create, client }): void {
  function open(policies) {
    const limiter = create({ policies, onStoreError: "local", denialCache: 0, onError() {} });
    const fail = () => {
      const spy = vi.spyOn(client(), "evalsha").mockRejectedValue(new Error("down"));
      onTestFinished(() => spy.mockRestore());
    };
    return { limiter, fail };
  }

  test.each(["10d", "month"])("a key stays spent by its own limit for %s", async (window) => {
    const { limiter, fail } = open({ api: { ...api, window } });
    await limiter.check("api", "key", { cost: 5, limit: 5 });
    fail();
    const check = (limit) => limiter.check("api", "key", { limit });
    expect(await check(5)).toMatchObject({ reason: "limited", used: 5, degraded: true });
    expect(await check(7)).toMatchObject({ reason: "ok", remaining: 1 });
    expect(await check("closed")).toMatchObject({ allowed: false, limit: 0 });
    expect(await check("unlimited")).toMatchObject({ allowed: true, remaining: Infinity });
  });

  test("a shadow policy still denies nothing, and is counted once", async () => {
    const { limiter, fail } = open({ trial });
    await limiter.check("trial", "key");
    fail();
    const expected = { allowed: true, shadowReason: "limited", degraded: true };
    expect(await limiter.check("trial", "key")).toMatchObject(expected);
    const counts = { policy: "trial", allowed: 2, denied: 0, shadowDenied: 1, degraded: 1 };
    expect(limiter.policyCounts()).toEqual([counts]);
  });
}

describeRedis("on a cluster", () => {
  const { create } = useRedis(startCluster);

  test("a shadow check may lie in another slot, and keeps its place in a batch", async () => {
    const heard = [];
    const onDecision = ({ key, decision }) => heard.push(decision.shadowReason ?? key);
    const limiter = create({ policies: { api, trial }, onDecision });
    const batch = new Batch(3);
    batch.add("api", "a", 1, { linked: true });
    batch.add("trial", "b");
    batch.add("trial", "b");
    expect(await limiter.checkBatch(batch)).toEqual([]);
    expect(heard).toEqual(["a", "b", "limited"]);
    expect(limiter.mostDenied()).toEqual([{ policy: "trial", key: "b", denials: 1 }]);

    const checks = ["api", "trial"].map((policy) => ({ policy, key: `${policy}-key` }));
    await (await limiter.reserveAll(checks)).commit([3, 0]);
    const peeks = await Promise.all(checks.map(({ policy, key }) => limiter.peek(policy, key)));
    expect(peeks).toMatchObject([{ used: 3 }, { used: 0 }]);
  });
});
