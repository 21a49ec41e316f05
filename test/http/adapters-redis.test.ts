import { randomUUID } from "node:crypto";
import { RedisLimiter } from "cresset/redis";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { connect, describeRedis, startRedis } from "../support/redis.ts";
import { frameworkNames, startSite } from "./adapters-servers.ts";
import { describeAdapters, quotaHeaders } from "./adapters-suite.ts";
import { describeSlots } from "./slots-suite.ts";

/** Gives what opens a limiter, with names of its own, on a server that the suite starts. */
function useRedis(prepare) {
  const redis = {};
  beforeAll(async () => {
    redis.server = await startRedis();
    Object.assign(redis, await connect(redis.server));
    await prepare?.(redis.server);
  });
  afterAll(async () => {
    redis.close();
    await redis.server.close();
  });
  return (options) => {
    const prefix = randomUUID();
    const limiter = new RedisLimiter({ client: redis.client, prefix, timeout: "20s", ...options });
    onTestFinished(() => limiter.close());
    return limiter;
  };
}

describeRedis("on Redis", () => {
  const open = useRedis();
  describeAdapters(open);
  describeSlots(open, ["Express", "fetch"]);
});

describeRedis("on a Redis that is silent", () => {
  const open = useRedis((server) => server.stop());
  const policies = { api: { limit: 1, window: "1d" } };

  describe.each(frameworkNames)("%s", (framework) => {
    const start = (onStoreError, options = {}) => {
      const limiter = open({ policies, onStoreError, timeout: 50 });
      const headers = ["draft-10", "x-ratelimit"];
      return startSite(framework, { limiter, policy: "api", headers, ...options });
    };

    it.each([{}, { cancelWhen: () => true }])('answers 503 under "deny" (%#)', async (options) => {
      const denials = [];
      const onDenied = (_, denial) => denials.push(denial);
      const { get, served } = await start("deny", { onDenied, ...options });
      const answer = await get();
      expect([answer.status, JSON.parse(answer.body).status]).toEqual([503, 503]);
      expect(Number(answer.headers["retry-after"])).toBeGreaterThanOrEqual(1);
      expect([quotaHeaders(answer), served]).toEqual([[], []]);
      expect(denials).toMatchObject([{ status: 503, violated: [], decision: { degraded: true } }]);
    });

    it('serves everyone under "allow", and reports no quota', async () => {
      const { get, statuses } = await start("allow");
      expect(quotaHeaders(await get())).toEqual([]);
      expect(await statuses("/")).toEqual([200]);
    });

    it('keeps limiting under "local"', async () => {
      expect(await (await start("local")).statuses("/", "/")).toEqual([200, 429]);
    });
  });
});
