// What a RedisLimiter's caller sees when Redis is silent, dead or forgetful.

import { Batch, RedisLimiter } from "cresset/redis";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import {
  connect,
  describeRedis,
  libraryNames,
  type RedisServer,
  startRedis,
  until,
} from "../support/redis.ts";
import { startRelay } from "../support/redis-relay.ts";

const policies = { api: { limit: 3, window: "30d" } };
const impatient = { timeout: 100, breaker: { failures: 1, resetAfter: 10 } };

describeRedis("a RedisLimiter", () => {
  let server: RedisServer;
  beforeAll(async () => {
    server = await startRedis();
  });
  afterAll(() => server.close());
  beforeEach(async () => {
    await server.call("FLUSHALL");
  });

  async function open(options = {}, library = libraryNames[0], target = server) {
    const { client, close } = await connect(target, library);
    onTestFinished(close);
    const errors = [];
    const onError = (error) => errors.push(error.code);
    const limiter = new RedisLimiter({ client, policies, timeout: "20s", onError, ...options });
    onTestFinished(() => limiter.close());
    return { limiter, errors };
  }

  function freeze(): void {
    server.stop();
    onTestFinished(server.resume);
  }

  /** The first answer that comes from Redis. */
  async function recovered(limiter, key: string) {
    let decision = { degraded: true };
    await until(async () => {
      decision = await limiter.peek("api", key);
      return !decision.degraded;
    });
    return decision;
  }

  describe.each([
    ["local", ["ok", "ok", "ok", "limited"]],
    [undefined, ["ok", "ok", "ok", "limited"]],
    ["allow", ["ok", "ok", "ok", "ok"]],
    ["deny", ["store_error", "store_error", "store_error", "store_error"]],
  ])("with onStoreError %s and Redis silent", (onStoreError, reasons) => {
    const expected = reasons.map((reason) => ({
      reason,
      allowed: reason === "ok",
      degraded: true,
    }));

    it.each([
      ["check", (limiter) => limiter.check("api", "a")],
      ["checkAll", (limiter) => limiter.checkAll([{ policy: "api", key: "a" }])],
      ["reserve", (limiter) => limiter.reserve("api", "a")],
    ])("answers %s, and shows that Redis did not", async (_, call) => {
      const { limiter, errors } = await open({ ...impatient, onStoreError });
      freeze();
      for (const decision of expected) expect(await call(limiter)).toMatchObject(decision);
      expect(limiter.stats().degraded).toBe(4);
      expect(new Set(errors)).toEqual(new Set(["store_timeout"]));
    });

    it("answers a batch", async () => {
      const { limiter } = await open({ ...impatient, onStoreError });
      const batch = new Batch(4);
      for (const _ of reasons) batch.add("api", "a");
      freeze();
      const denials = reasons.map((reason, index) => ({ reason, index }));
      expect(await limiter.checkBatch(batch)).toMatchObject(
        denials.filter(({ reason }) => reason !== "ok"),
      );
    });
  });

  it.each([
    ["block", "1h"],
    ["refund", 1],
    ["reset", undefined],
  ])("rejects an unconfirmed %s under deny", async (call, last) => {
    const { limiter } = await open({ ...impatient, onStoreError: "deny" });
    freeze();
    await expect(limiter[call]("api", "a", last)).rejects.toMatchObject({ code: "store_error" });
  });

  it("blocks in the process while Redis is silent", async () => {
    const { limiter } = await open(impatient);
    freeze();
    await limiter.block("api", "a", "1h");
    expect(await limiter.check("api", "a")).toMatchObject({ reason: "blocked", degraded: true });
  });

  it("goes back to Redis's counts, without those of the outage", async () => {
    const { limiter } = await open({ breaker: { resetAfter: 10 } });
    await limiter.check("api", "a");
    await server.call("CONFIG", "SET", "maxmemory", 1);
    const during = await limiter.check("api", "a", 2);
    await server.call("CONFIG", "SET", "maxmemory", 0);
    expect(during).toMatchObject({ used: 2, degraded: true });
    expect(await recovered(limiter, "a")).toMatchObject({ used: 1 });
  });

  describe.each(libraryNames)("over %s", (library) => {
    it("charges once after SCRIPT FLUSH, and afresh after FLUSHALL", async () => {
      const { limiter, errors } = await open({}, library);
      const remaining = async () => (await limiter.check("api", "a")).remaining;
      expect(await remaining()).toBe(2);
      await server.call("SCRIPT", "FLUSH");
      expect(await remaining()).toBe(1);
      await server.call("FLUSHALL");
      expect([await remaining(), errors]).toEqual([2, []]);
    });

    it("charges once when a reply is lost", async () => {
      const relay = await startRelay(server);
      onTestFinished(relay.close);
      const { limiter } = await open({}, library, relay);
      await limiter.peek("api", "a");
      relay.loseNextReply();
      await limiter.check("api", "a");
      expect(await recovered(limiter, "a")).toMatchObject({ used: 1 });
    });

    it("limits by itself while Redis is dead, and uses it again after a restart", async () => {
      await (await open()).limiter.check("api", "before", 3);
      const { limiter } = await open(impatient, library);
      await server.kill();
      const decisions = await Promise.all([1, 2, 3, 4].map(() => limiter.check("api", "a")));
      await server.restart();
      expect(decisions.map(({ allowed }) => allowed)).toEqual([true, true, true, false]);
      expect(await recovered(limiter, "before")).toMatchObject({ remaining: 3 });
    });
  });
});
