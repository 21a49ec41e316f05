// What a RedisLimiter does beyond the suites that every store passes.

import { Batch, RedisLimiter } from "cresset/redis";
import { describe, expect, test } from "vitest";
import { failureOf } from "../support/failure.ts";
import { describeRedis, startCluster } from "../support/redis.ts";
import { useRedis } from "./limiter-fixture.ts";

const api = { limit: 10, window: "10d" };
const policies = { api };
const refuse = () => Promise.reject(new Error("unreachable"));
const failing = { evalsha: refuse, eval: refuse };

test.each([
  { client: {} },
  { prefix: "a{b" },
  { prefix: 1 },
  { hashTag: 1 },
  { sharded: "yes" },
  { timeout: 0 },
  { timeout: "100" },
  { onStoreError: "open" },
  { breaker: { failures: 0 } },
  { breaker: { resetAfter: -1 } },
  { denialCache: -1 },
  { fallbackCapacity: 0 },
  { onError: true },
  { clock: 5 },
  { maxWaiting: 0 },
  { timeoutMs: 100 },
])("the option %o is refused by name", (option) => {
  const error = failureOf(() => new RedisLimiter({ client: failing, policies, ...option }));
  expect(error.code).toBe("invalid_option");
  expect(error.message).toContain(Object.keys(option)[0]);
});

describe("without an answer from Redis", () => {
  const create = (onStoreError) =>
    new RedisLimiter({ client: failing, policies, onStoreError, onError() {} });
  const checks = ["a", "b"].map((key) => ({ policy: "api", key, cost: 6 }));

  test("local: every call acts on a limiter in this process", async () => {
    using limiter = create("local");
    const held = await limiter.reserveAll(checks);
    expect(held).toMatchObject({ allowed: true, degraded: true, remaining: 4 });
    await held.commit([undefined, 1]);
    expect(await limiter.peek("api", "b")).toMatchObject({ used: 1, degraded: true });
    expect(await limiter.check("api", "a", 5)).toMatchObject({ reason: "limited", used: 6 });
    await limiter.refund("api", "a", 2);
    expect(await limiter.wait("api", "a", { cost: 5 })).toMatchObject({ used: 9 });
    await limiter.block("api", "b", "1h");
    const batch = new Batch(2);
    batch.add("api", "a", 1, { linked: true });
    batch.add("api", "b");
    const reasons = (await limiter.checkBatch(batch)).map(({ reason }) => reason);
    expect(reasons).toEqual(["linked_check_failed", "blocked"]);
    await limiter.reset("api", "b");
    limiter.setPolicy("api", { ...api, limit: 20 });
    expect(await limiter.check("api", "b", 20)).toMatchObject({ allowed: true });
    expect(limiter.stats()).toEqual({ allowed: 4, denied: 3, degraded: 7, cached: 0, waiting: 0 });
  });

  test("allow: all passes but a cost that never could", async () => {
    const limiter = create("allow");
    const held = await limiter.reserveAll([...checks, ...checks]);
    expect(held).toMatchObject({ allowed: true, reason: "ok", degraded: true });
    await held.cancel();
    expect(await limiter.check("api", "a", 11)).toMatchObject({ reason: "cost_exceeds_limit" });
  });

  test("deny: decisions say so, and the calls that have none reject", async () => {
    const limiter = create("deny");
    const denial = { allowed: false, reason: "store_error", degraded: true };
    expect(await limiter.checkAll(checks)).toMatchObject(denial);
    for (const call of ["refund", "block", "reset"]) {
      await expect(limiter[call]("api", "a", 1)).rejects.toMatchObject({ code: "store_error" });
    }
  });
});

describeRedis("calls", () => {
  const { create } = useRedis();

  test("checks that travel together keep their own costs and policies", async () => {
    const limiter = create({ policies: { api, wide: { ...api, limit: 50 } } });
    const calls = [2, 2, 3].map((cost) => limiter.check("api", "key", cost));
    calls.push(limiter.check("wide", "key", 3));
    limiter.setPolicy("wide", { ...api, limit: 50, burst: 4 });
    calls.push(limiter.check("wide", "key", 3));
    const decisions = await Promise.all(calls);
    expect(decisions.map(({ remaining }) => remaining)).toEqual([8, 6, 3, 47, 1]);
    expect(decisions.map(({ allowed }) => allowed)).toEqual([true, true, true, true, false]);
  });

  test("bad input rejects, and charges nothing", async () => {
    const limiter = create({ policies });
    const held = await limiter.reserve("api", "key", 2);
    const [open, unknown, long] = [new Batch(2), new Batch(2), new Batch(4097)];
    for (const batch of [open, unknown]) batch.add("api", "key");
    open.add("api", "key", 1, { linked: true });
    unknown.add("other", "key");
    for (let index = 0; index <= 4096; index++) long.add("api", "key", 1, { linked: index < 4096 });
    for (const [code, call] of [
      ["unknown_policy", () => limiter.check("other", "key")],
      ["invalid_key", () => limiter.peek("api", 0.5)],
      ["invalid_cost", () => limiter.refund("api", "key", -1)],
      ["invalid_cost", () => held.commit(0.5)],
      ["invalid_duration", () => limiter.block("api", "key", "soon")],
      ["invalid_batch", () => limiter.checkAll([])],
      ["invalid_batch", () => limiter.checkBatch(long)],
      ["linked_chain_open", () => limiter.checkBatch(open)],
      ["unknown_policy", () => limiter.checkBatch(unknown)],
      ["invalid_option", () => create({ policies, hashTag: () => 1 }).check("api", "key")],
      ["invalid_clock", () => create({ policies, clock: () => Number.NaN }).check("api", "key")],
    ]) {
      await expect(call()).rejects.toMatchObject({ code });
    }
    expect(await limiter.peek("api", "key")).toMatchObject({ used: 2 });
  });

  test("a large batch keeps its order and its keys, though cleared at once", async () => {
    const limiter = create({ policies: { api: { ...api, limit: 500, window: "700d" } } });
    const keys = ["é\ud800", 2n ** 100n + 1n, Uint8Array.of(1, 2, 3)];
    const batch = new Batch(1503);
    for (let index = 0; index < 1503; index++) batch.add("api", keys[index % 3]);
    const answer = limiter.checkBatch(batch);
    batch.clear();
    expect((await answer).map(({ index }) => index)).toEqual([1500, 1501, 1502]);
    for (const key of keys) expect(await limiter.peek("api", key)).toMatchObject({ used: 500 });
  });

  test("the longest chain, and the largest cost", async () => {
    const limiter = create({ policies });
    const checks = Array.from({ length: 4096 }, (_, index) => ({ policy: "api", key: `${index}` }));
    const held = await limiter.reserveAll(checks);
    await held.commit(checks.map(() => Number.MAX_SAFE_INTEGER));
    expect(await limiter.peek("api", "4095")).toMatchObject({ used: 20 });
    await limiter.refund("api", "4095", Number.MAX_SAFE_INTEGER);
    expect(await limiter.peek("api", "4095")).toMatchObject({ used: 0 });
  });

  test("four hosts admit 10 in all", async () => {
    const hosts = Array.from({ length: 4 }, () => create({ policies, prefix: "shared:" }));
    const calls = Array.from({ length: 200 }, (_, index) => hosts[index % 4].check("api", "key"));
    expect((await Promise.all(calls)).filter(({ allowed }) => allowed)).toHaveLength(10);
  });

  test("on Redis's clock, a waiter goes when a shorter window frees the key", async () => {
    const limiter = create({ policies });
    await limiter.check("api", "key", 10);
    const waiter = limiter.wait("api", "key");
    limiter.setPolicy("api", { limit: 10, window: 100 });
    expect(await waiter).toMatchObject({ allowed: true });
  });

  test("close answers the calls made, and rejects waiters and later calls", async () => {
    const limiter = create({ policies });
    const made = limiter.check("api", "key", 10);
    const waiter = limiter.wait("api", "key");
    limiter.close();
    await expect(waiter).rejects.toMatchObject({ code: "closed" });
    await expect(limiter.check("api", "key")).rejects.toMatchObject({ code: "closed" });
    expect(await made).toMatchObject({ reason: "ok" });
  });
});

describeRedis("the denial cache", () => {
  const { create } = useRedis();
  let prefixCount = 0;

  async function spent(policy = api) {
    const time = { ms: 0 };
    const options = { policies: { api: policy }, prefix: `${prefixCount++}`, clock: () => time.ms };
    const limiter = create(options);
    const held = await limiter.reserve("api", "key", 8);
    const denial = await limiter.check("api", "key", 5);
    return { limiter, held, denial, time, other: create(options) };
  }

  test("hides another host's reset for 250 ms at most", async () => {
    const { limiter, other, denial, time } = await spent();
    await other.reset("api", "key");
    time.ms = 249;
    const retryAfterMs = denial.retryAfterMs - 249;
    expect(await limiter.check("api", "key", 5)).toMatchObject({ allowed: false, retryAfterMs });
    time.ms = 250;
    expect(await limiter.check("api", "key", 5)).toMatchObject({ allowed: true });
    expect(limiter.stats()).toMatchObject({ cached: 1, denied: 2 });
  });

  test("answers no smaller cost, and no denial that counts", async () => {
    expect(await (await spent()).limiter.check("api", "key", 2)).toMatchObject({ allowed: true });
    const { limiter } = await spent({ ...api, countDenials: true });
    expect(await limiter.check("api", "key", 5)).toMatchObject({ used: 18 });
  });

  test.each([
    ["reset", ({ limiter }) => limiter.reset("api", "key")],
    ["refund", ({ limiter }) => limiter.refund("api", "key", 8)],
    ["cancel", ({ held }) => held.cancel()],
    ["setPolicy", ({ limiter }) => limiter.setPolicy("api", { ...api, limit: 20 })],
  ])("yields to this host's %s, as does a denial on its way", async (_, free) => {
    const state = await spent();
    await Promise.all([state.limiter.check("api", "key", 6), free(state)]);
    expect(await state.limiter.check("api", "key", 6)).toMatchObject({ allowed: true });
  });

  test.each(["check", "reserve", "wait"])("keeps no denial that a %s outdates", async (call) => {
    const { limiter } = await spent();
    await Promise.all([limiter.check("api", "key", 6), limiter[call]("api", "key")]);
    expect(await limiter.check("api", "key", 6)).toMatchObject({ used: 9 });
  });
});

describeRedis("linked keys on a cluster", () => {
  const { create } = useRedis(startCluster);
  const both = { account: api, address: api };
  const apart = [
    { policy: "account", key: "ada" },
    { policy: "address", key: "203.0.113.7" },
  ];

  test("in two slots are refused, and nothing of their batch is sent", async () => {
    const limiter = create({ policies: both });
    const batch = new Batch(3);
    batch.add("account", "ada");
    batch.add("account", "ada", 1, { linked: true });
    batch.add("address", "203.0.113.7");
    const calls = [limiter.checkAll(apart), limiter.reserveAll(apart), limiter.checkBatch(batch)];
    const refusal = { status: "rejected", reason: { code: "cross_slot" } };
    expect(await Promise.allSettled(calls)).toMatchObject([refusal, refusal, refusal]);
    expect(await limiter.peek("account", "ada")).toMatchObject({ reason: "ok", used: 0 });
  });

  test("share a slot by their tag, or by being one key", async () => {
    const tagged = create({ policies: both, hashTag: () => "login" });
    expect(await tagged.checkAll(apart)).toMatchObject({ reason: "ok" });
    for (const key of ["", "}{", "{a}", 7n]) {
      const checks = apart.map(({ policy }) => ({ policy, key }));
      expect(await create({ policies: both }).checkAll(checks)).toMatchObject({ reason: "ok" });
    }
  });
});
