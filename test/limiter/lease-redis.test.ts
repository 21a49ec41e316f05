import { describe, expect, onTestFinished, test } from "vitest";
import { openLimiter, useRedis } from "../redis/limiter-fixture.ts";
import { describeRedis, libraryNames, startCluster, until } from "../support/redis.ts";
import { startRelay } from "../support/redis-relay.ts";
import { leaseSuite } from "./lease-suite.ts";

const policies = { jobs: { concurrency: 2, lease: "1h" } };

describeRedis("leases on Redis", () => {
  const redis = useRedis();
  const holders = (prefix) => redis.server().call("ZCARD", `${prefix}{key}:jobs#leases`);

  leaseSuite("one server", (options) => redis.create(options));

  test("the key is a sorted set of deadlines by the server's clock, and expires", async () => {
    const [prefix, name] = ["format:", "format:{key}:jobs#leases"];
    const lease = await redis.create({ policies, prefix }).acquire("jobs", "key");
    const [, deadline] = await redis.server().call("ZRANGE", name, 0, -1, "WITHSCORES");
    const [seconds] = await redis.server().call("TIME");
    expect(Math.abs(deadline - 1000 * seconds - 3_600_000)).toBeLessThan(30_000);
    expect(await redis.server().call("PTTL", name)).toBeGreaterThan(3_500_000);
    await lease[Symbol.asyncDispose]();
    expect(await redis.server().call("EXISTS", name)).toBe(0);
  });

  test("a waiter gets the slot that another host releases, even after its close", async () => {
    const [here, there] = [0, 1].map(() => redis.create({ policies, prefix: "hosts:" }));
    const holder = await there.acquire("jobs", "key", { limit: 1 });
    const waiter = here.acquireWhenFree("jobs", "key", { limit: 1 });
    await here.peek("jobs", "key");
    there.close();
    await holder.release();
    expect(await waiter).toMatchObject({ allowed: true, used: 1 });
  });

  test.each(libraryNames)("%s: a lost answer leaves no slot without a holder", async (library) => {
    const relay = await startRelay(redis.server());
    onTestFinished(relay.close);
    const prefix = `lost ${library}:`;
    const options = { policies, prefix, onStoreError: "deny", timeout: "5s" };
    const { limiter } = await openLimiter(relay, library, options);
    await limiter.peek("jobs", "key");
    relay.loseNextReply();
    // Some clients send it again and get the first answer. The others fail.
    const { allowed } = await limiter.acquire("jobs", "key");
    await until(async () => (await holders(prefix)) === Number(allowed));
    expect(await holders(prefix)).toBe(Number(allowed));
  });

  test.each([
    ["local", ["ok", "ok", "limited"], true],
    ["allow", ["ok", "ok", "ok"], true],
    ["deny", Array(3).fill("store_error"), false],
  ])("%s decides in an outage, and late grants go back", async (onStoreError, reasons, renews) => {
    const prefix = `${onStoreError}:`;
    const options = { policies, prefix, onStoreError };
    const { limiter, client } = await openLimiter(redis.server(), undefined, options);
    const before = await limiter.acquire("jobs", "key");
    redis.server().stop();
    onTestFinished(() => redis.server().resume());
    const renewal = before.renew();
    const during = await Promise.all(reasons.map(() => limiter.acquire("jobs", "key")));
    redis.server().resume();
    expect(during).toMatchObject(reasons.map((reason) => ({ reason, degraded: true })));
    expect(await renewal).toBe(renews);
    await client.ping();
    await until(async () => (await holders(prefix)) === 1);
    expect(await before.renew()).toBe(true);
  });

  describe("on a cluster", () => {
    const cluster = useRedis(startCluster);

    test("each key has its own slots", async () => {
      const limiter = cluster.create({ policies });
      const keys = Array.from({ length: 60 }, (_, index) => `}{${index % 20}`);
      const leases = await Promise.all(keys.map((key) => limiter.acquire("jobs", key)));
      expect(leases.filter(({ reason }) => reason === "limited")).toHaveLength(20);
      expect(leases.filter(({ allowed }) => allowed)).toHaveLength(40);
    });
  });
});
