import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, beforeEach, expect, it, onTestFinished, vi } from "vitest";
import { batchSizeMax, graceMs } from "../../ts/redis/channel.ts";
import {
  connect,
  describeRedis,
  libraryNames,
  type RedisServer,
  startRedis,
  until,
} from "../support/redis.ts";
import { startRelay } from "../support/redis-relay.ts";
import { add, openChannel } from "./channel-fixture.ts";

describeRedis("a channel", () => {
  let server: RedisServer;
  beforeAll(async () => {
    server = await startRedis();
  });
  afterAll(() => server.close());
  beforeEach(async () => {
    await server.call("FLUSHALL");
  });

  /** The server has the script, and has counted no command. */
  async function open(options = {}, library = libraryNames[0], target = server) {
    const { client, close } = await connect(target, library);
    onTestFinished(close);
    await add(openChannel(client).channel, "warm");
    await server.call("CONFIG", "RESETSTAT");
    return { client, ...openChannel(client, options) };
  }

  async function scriptCount(): Promise<number> {
    const text = await server.call("INFO", "commandstats");
    return Number(/evalsha:calls=(\d+)/.exec(text)?.[1] ?? 0);
  }

  function stop(): void {
    server.stop();
    onTestFinished(server.resume);
  }

  it.each([
    [1, 1],
    [batchSizeMax, 1],
    [2 * batchSizeMax + 1, 3],
  ])("sends %i calls of one turn in %i scripts, in order", async (callCount, expected) => {
    const { channel } = await open();
    const totals = Array.from({ length: callCount }, (_, call) => `${call + 1}`);
    expect(await Promise.all(totals.map(() => add(channel, "a")))).toEqual(totals);
    expect(await scriptCount()).toBe(expected);
  });

  it("batches calls from separate callbacks of one turn", async () => {
    const { channel } = await open();
    await Promise.all([1, 2, 3].map(() => nextTurn().then(() => add(channel, "a"))));
    expect(await scriptCount()).toBe(1);
  });

  it("fails only the operation that raised an error", async () => {
    const { channel, errors } = await open();
    await server.call("LPUSH", "test:{list}", "item");
    const replies = await Promise.all(["a", "list", "a"].map((tag) => add(channel, tag)));
    expect(replies).toEqual(["1", undefined, "2"]);
    expect(errors).toMatchObject([
      { code: "store_error", message: expect.stringContaining("WRONGTYPE") },
    ]);
  });

  it.each([
    ["OOM", ["CONFIG", "SET", "maxmemory", 1], ["CONFIG", "SET", "maxmemory", 0]],
    [
      "NOREPLICAS",
      ["CONFIG", "SET", "min-replicas-to-write", 1],
      ["CONFIG", "SET", "min-replicas-to-write", 0],
    ],
    ["NOPERM", ["ACL", "SETUSER", "default", "-evalsha"], ["ACL", "SETUSER", "default", "+@all"]],
  ])("reports %s, and charges nothing", async (text, cause, cure) => {
    const { channel, errors } = await open();
    await server.call(...cause);
    const reply = await add(channel, "a");
    await server.call(...cure);
    expect([reply, await add(channel, "a")]).toEqual([undefined, "1"]);
    expect(errors).toMatchObject([{ code: "store_error", message: expect.stringContaining(text) }]);
  });

  it.each(libraryNames)("%s charges once when a reply is lost", async (library) => {
    const relay = await startRelay(server);
    onTestFinished(relay.close);
    const { channel } = await open({}, library, relay);
    relay.loseNextReply();
    // ioredis sends the command again, and node-redis rejects it.
    const expected = library.startsWith("ioredis") ? ["1", 2] : [undefined, 1];
    expect([await add(channel, "a"), await scriptCount()]).toEqual(expected);
    expect(await add(channel, "a")).toBe("2");
  });

  it("lets its receipts expire", async () => {
    const { channel } = await open({ prefix: "receipt:" });
    await add(channel, "a");
    const [receipt] = await server.call("KEYS", "receipt:*");
    expect(await server.call("PTTL", receipt)).toBeGreaterThan(0);
  });

  it("gives up on a silent server, which then does not run the stale call", async () => {
    const { client, channel, errors } = await open({ timeoutMs: 100 });
    stop();
    expect(await add(channel, "a")).toBeUndefined();
    expect(errors).toMatchObject([{ code: "store_timeout" }]);
    await sleep(graceMs + 100);
    server.resume();
    expect(await client.get("test:{a}")).toBeNull();
    expect(await scriptCount()).toBe(1);
  });

  it.each([-3_600_000, 3_600_000])("works with a clock %i ms from Redis's", async (skewMs) => {
    const { channel, errors } = await open();
    const now = Date.now;
    const spy = vi.spyOn(Date, "now").mockImplementation(() => now() + skewMs);
    onTestFinished(() => spy.mockRestore());
    expect([await add(channel, "a"), await add(channel, "a"), errors]).toEqual(["1", "2", []]);
    expect(await scriptCount()).toBe(skewMs < 0 ? 3 : 2);
  });

  it("sends nothing while its breaker is open", async () => {
    const breaker = { failures: 2, resetMs: 3_600_000 };
    const { client, channel, errors } = await open({ timeoutMs: 20, breaker });
    stop();
    for (let call = 0; call < 10; call++) expect(await add(channel, "a")).toBeUndefined();
    server.resume();
    await client.ping();
    expect([errors.length, await scriptCount()]).toEqual([2, 2]);
  });

  it("sends one trial while its breaker is half open, and all once it is closed", async () => {
    const { channel } = await open({ breaker: { failures: 1, resetMs: 1 } });
    await server.call("ACL", "SETUSER", "default", "-evalsha");
    await add(channel, "a");
    await server.call("ACL", "SETUSER", "default", "+@all");
    await sleep(5);
    const answeredCount = async (): Promise<number> => {
      const calls = Array.from({ length: 3 * batchSizeMax }, () => add(channel, "a"));
      return (await Promise.all(calls)).filter(Boolean).length;
    };
    expect(await answeredCount()).toBe(batchSizeMax);
    expect(await answeredCount()).toBe(3 * batchSizeMax);
  });

  it("answers although onError throws", async () => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const { channel } = await open({ onError: () => Promise.reject(new Error("No log.")) });
    expect(await add(channel, "a", "no number")).toBeUndefined();
    await until(() => warn.mock.calls.length > 0);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining("No log."));
  });

  it("finishes its calls when closed, and leaves the client open", async () => {
    const { client, channel } = await open();
    const before = add(channel, "a");
    channel.close();
    expect(await Promise.all([before, add(channel, "a")])).toEqual(["1", undefined]);
    expect(await client.get("test:{a}")).toBe("1");
  });
});
