import { randomUUID } from "node:crypto";
import { RedisLimiter } from "cresset/redis";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { connect, describeRedis, startRedis } from "../support/redis.ts";
import { frameworks } from "./stores-apps.ts";
import { describeStores } from "./stores-suite.ts";

/** Far beyond any pause of a loaded machine, so that no answer comes from the fallback. */
const timeout = 60_000;

function open(options) {
  const limiter = new RedisLimiter({ policies: {}, timeout, ...options });
  onTestFinished(() => limiter.close());
  return limiter;
}

describeRedis("the stores on Redis", () => {
  let server: Awaited<ReturnType<typeof startRedis>>;
  let connections: Awaited<ReturnType<typeof connect>>[] = [];
  beforeAll(async () => {
    server = await startRedis();
    connections = [await connect(server, "ioredis 6"), await connect(server, "node-redis 6")];
  });
  afterAll(async () => {
    for (const connection of connections) await connection.close();
    await server?.close();
  });

  describeStores((options) =>
    open({ ...options, client: connections[0].client, prefix: randomUUID() }),
  );

  describe.each(frameworks)("$name", ({ start, passOnError }) => {
    test("two hosts with a limit of 10 admit 10 in all", async () => {
      const hosts = await Promise.all(
        connections.map(({ client }) => start({ limiter: open({ client }) }, { max: 10 })),
      );
      const statuses = await Promise.all(hosts.map((host) => host.statuses(15)));
      expect(statuses.flat().sort()).toEqual(Array(30).fill(429).fill(200, 0, 10));
    });

    test.each([
      ["local", {}, [200, 200, 429]],
      ["allow", {}, [200, 200, 200]],
      ["deny", {}, [503, 503, 503]],
      ["deny", passOnError, [200, 200, 200]],
    ])("Redis is silent: %s with %j gives %j", async (onStoreError, settings, statuses) => {
      server.stop();
      onTestFinished(() => server.resume());
      const { client } = connections[0];
      const limiter = open({ client, prefix: randomUUID(), timeout: 50, onStoreError });
      expect(await (await start({ limiter }, settings)).statuses(3)).toEqual(statuses);
    });
  });
});
