// A stall of this process, or a queue of its own making, is no failure of Redis.

import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, it, onTestFinished } from "vitest";
import { connect, describeRedis, libraryNames } from "../support/redis.ts";
import { startRelay } from "../support/redis-relay.ts";
import { add, openChannel } from "./channel-fixture.ts";
import { openLimiter, useRedis } from "./limiter-fixture.ts";

const policies = { api: { limit: 100, window: "300d" } };
const stall = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const times = (count, call) => Promise.all(Array.from({ length: count }, (_, at) => call(at)));
const allowedOf = (decisions) => decisions.filter(({ allowed }) => allowed).length;

describeRedis("with a healthy Redis", () => {
  const { server } = useRedis();
  const pipelining = { enableAutoPipelining: true };

  /** Another host has left 10, so this one has not seen the key. */
  async function nearlySpent(library, clientOptions) {
    const opened = await openLimiter(server(), library, { policies, prefix: "" }, clientOptions);
    const other = await openLimiter(server(), library, { policies, prefix: "", timeout: "20s" });
    await other.limiter.reset("api", "key");
    await other.limiter.check("api", "key", 90);
    return opened;
  }

  it.each([
    ["node-redis 6", 400, {}],
    ["node-redis 5", 400, {}],
    ["ioredis 6", 400, {}],
    ["node-redis 6", 1400, {}],
    ["ioredis 5", 1400, pipelining],
  ])("%s stalls %i ms before a request has left, with %j", async (library, ms, options) => {
    const { limiter, errors } = await nearlySpent(library, options);
    // Short of a full batch, which would be written ahead of the stall.
    const decisions = times(60, () => limiter.check("api", "key"));
    setImmediate(stall, ms);
    expect([allowedOf(await decisions), errors]).toEqual([10, []]);
    expect(await limiter.peek("api", "key")).toMatchObject({ used: 100 });
  });

  it("stalls in every turn, while the script must be sent again", async () => {
    const { limiter, errors } = await nearlySpent("ioredis 6");
    await server().call("SCRIPT", "FLUSH");
    const decisions = times(20, () => limiter.check("api", "key"));
    for (let turn = 0; turn < 3; turn++) await nextTurn().then(() => stall(300));
    expect([allowedOf(await decisions), errors]).toEqual([10, []]);
  });

  it("times out on a silent Redis, though the event loop is never idle", async () => {
    const { limiter } = await openLimiter(server(), undefined, { policies, timeout: 10 });
    server().stop();
    onTestFinished(server().resume);
    const decision = limiter.check("api", "key");
    for (let turn = 0; turn < 10; turn++) await nextTurn().then(() => stall(20));
    expect(await Promise.race([decision, "pending"])).toMatchObject({ degraded: true });
  });

  it("does not charge again a lost reply whose receipt expired during a stall", async () => {
    const relay = await startRelay(server());
    onTestFinished(relay.close);
    const { client, close } = await connect(relay, "ioredis 6");
    onTestFinished(close);
    await add(openChannel(client).channel, "warm");
    const { channel } = openChannel(client, { timeoutMs: 500 });
    client.once("close", () => stall(1600));
    relay.loseNextReply();
    expect(await add(channel, "lost")).toBeUndefined();
    expect(await client.get("test:{lost}")).toBe("1");
  });

  it.each(libraryNames)("%s answers a burst of 60,000 from Redis", async (library) => {
    const { limiter, errors } = await openLimiter(server(), library, { policies });
    const decisions = await times(60_000, (at) => limiter.check("api", `${at % 10}`));
    expect([allowedOf(decisions), errors]).toEqual([1000, []]);
  });
});
