// What Redis last said of a key holds in the fallback.

import { describe, expect, it, onTestFinished } from "vitest";
import { describeRedis, until } from "../support/redis.ts";
import { openLimiter, useRedis } from "./limiter-fixture.ts";

describeRedis("when Redis fails", () => {
  const { server } = useRedis();
  const mend = () => server().call("ACL", "SETUSER", "default", "+@all");
  async function fail() {
    await server().call("ACL", "SETUSER", "default", "-evalsha");
    onTestFinished(mend);
  }

  async function open(policy = {}, options = {}) {
    const time = { ms: 0 };
    const policies = { api: { limit: 10, window: "10s", ...policy } };
    const breaker = { failures: 1e6 };
    const all = { policies, clock: () => time.ms, denialCache: 0, timeout: "20s", breaker };
    return { time, ...(await openLimiter(server(), undefined, { ...all, ...options })) };
  }

  describe.each([
    ["token-bucket", [0, 3, 10, 10]],
    ["fixed-window", [0, 0, 10, 10]],
    ["sliding-window", [0, 0, 5, 10]],
  ])("a spent %s", (algorithm, expected) => {
    const moments = [999, 3000, 15_000, 20_000].map((ms, index) => [expected[index], ms]);
    it.each(moments)("has %i left at %i ms", async (remaining, ms) => {
      const { limiter, time } = await open({ algorithm });
      await limiter.check("api", "key", 10);
      await fail();
      time.ms = ms;
      expect(await limiter.peek("api", "key")).toMatchObject({ remaining, degraded: true });
    });
  });

  it("a window ends when Redis's would have", async () => {
    const { limiter, time } = await open({ algorithm: "fixed-window" });
    await limiter.check("api", "key", 10);
    await fail();
    time.ms = 9999;
    expect(await limiter.check("api", "key")).toMatchObject({ reason: "limited" });
    time.ms = 10_000;
    expect(await limiter.check("api", "key", 10)).toMatchObject({ reason: "ok" });
    expect(await limiter.check("api", "key")).toMatchObject({ reason: "limited" });
  });

  it.each([
    ["block", (limiter) => limiter.block("api", "key", "1h")],
    ["blockFor", (limiter) => Promise.all([6, 6].map((cost) => limiter.check("api", "key", cost)))],
  ])("a key stays blocked by %s", async (_, block) => {
    const { limiter, time } = await open({ blockFor: "1h" });
    await block(limiter);
    await fail();
    time.ms = 600_000;
    const blocked = { reason: "blocked", retryAfterMs: 3_000_000, degraded: true };
    expect(await limiter.checkAll([{ policy: "api", key: "key" }])).toMatchObject(blocked);
  });

  describe.each(["before", "during", "after"])("%s an outage", (when) => {
    it.each(["reset", "refund"])("%s frees a spent key", async (call) => {
      const { limiter } = await open();
      const freeIf = (now) => now === when && limiter[call]("api", "key", 10);
      await limiter.reserve("api", "key", 10);
      await freeIf("before");
      await fail();
      expect((await limiter.peek("api", "key")).allowed).toBe(when === "before");
      await freeIf("during");
      await mend();
      await freeIf("after");
      await fail();
      expect(await limiter.check("api", "key", 10)).toMatchObject({ reason: "ok", degraded: true });
    });
  });

  it("remembers the latest fallbackCapacity spent keys, and not all", async () => {
    const { limiter } = await open({}, { fallbackCapacity: 8 });
    await Promise.all(Array.from({ length: 50 }, (_, key) => limiter.check("api", `${key}`, 10)));
    await fail();
    const decisions = await Promise.all(["0", "42", "49"].map((key) => limiter.peek("api", key)));
    expect(decisions.map(({ allowed }) => allowed)).toEqual([true, false, false]);
  });

  it("no waiter on a spent key is let through, though they outnumber the fallback", async () => {
    const api = { limit: 1, window: "1d" };
    const { limiter, errors } = await open(api, { fallbackCapacity: 100, clock: undefined });
    const keys = Array.from({ length: 2000 }, (_, key) => `${key}`);
    await Promise.all(keys.map((key) => limiter.check("api", key)));
    for (const key of keys) limiter.wait("api", key).catch(() => {});
    await limiter.peek("api", "behind the waiters");
    await fail();
    limiter.setPolicy("api", api);
    await until(() => errors.length >= keys.length / 64);
    await limiter.peek("api", "behind the waiters");
    expect(limiter.stats()).toMatchObject({ waiting: 2000, allowed: 2000 });
  });
});
