import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { slotOf } from "../../ts/redis/slot.ts";
import { failureOf } from "../support/failure.ts";
import {
  connect,
  describeRedis,
  libraryNames,
  startCluster,
  startRedis,
} from "../support/redis.ts";
import { add, openChannel } from "./channel-fixture.ts";

describeRedis("the clients", () => {
  const targets = {};
  beforeAll(async () => {
    [targets.single, targets.cluster] = await Promise.all([startRedis(), startCluster()]);
  }, 60_000);
  afterAll(() => Promise.all(Object.values(targets).map((target) => target.close())));

  async function open(kind, library, options) {
    const { client, close } = await connect(targets[kind], library, options);
    onTestFinished(close);
    return client;
  }

  describe.each(["single", "cluster"])("%s", (kind) => {
    const servers = () => targets[kind].nodes ?? [targets[kind]];
    const everywhere = (...command) => Promise.all(servers().map((node) => node.call(...command)));

    it.each(libraryNames)(
      "%s answers each call, from a server without the script",
      async (name) => {
        await everywhere("SCRIPT", "FLUSH");
        const { channel, errors } = openChannel(await open(kind, name));
        expect(channel.isCluster).toBe(kind === "cluster");
        const calls = Array.from({ length: 200 }, (_, call) =>
          add(channel, `${name}é${call % 50}`),
        );
        const totals = (await Promise.all(calls)).map(Number).sort();
        expect(totals).toEqual([1, 2, 3, 4].flatMap((total) => Array(50).fill(total)));
        expect(errors).toEqual([]);
      },
    );

    it.each([
      ["ioredis 5", { keyPrefix: "app:" }],
      ["ioredis 6", { keyPrefix: "app:", enableAutoPipelining: true }],
      ["ioredis 6", { keyPrefix: "{app}:" }],
      ["node-redis 6", { keyPrefix: "app:" }],
      ["node-redis 6", { keyPrefix: "{app}:" }],
    ])("%s with %j keeps every key under its prefix", async (name, options) => {
      await everywhere("FLUSHALL");
      const { channel } = openChannel(await open(kind, name, options));
      const totals = await Promise.all(["a", "b", "c"].map((tag) => add(channel, tag)));
      expect(totals).toEqual(["1", "1", "1"]);
      const keys = (await everywhere("KEYS", "*")).flat();
      expect(keys).toContain(`${options.keyPrefix}test:{a}`);
      expect(keys.filter((key) => !key.startsWith(options.keyPrefix))).toEqual([]);
    });
  });

  it("reads replies that node-redis maps to buffers", async () => {
    const client = await open("single", "node-redis 6");
    const { channel } = openChannel(client.withTypeMapping({ ["$".charCodeAt(0)]: Buffer }));
    expect(await add(channel, "buffers")).toBe("1");
  });

  it.each(["a{", "a{}"])("refuses the keyPrefix %s on a cluster", async (keyPrefix) => {
    const client = await open("cluster", "ioredis 6", { keyPrefix });
    expect(failureOf(() => openChannel(client)).message).toContain("keyPrefix");
  });

  it.each(["123456789", "a", "é漢😀", "\ud800", "x".repeat(999)])("finds slot %#", async (tag) => {
    expect(slotOf(tag)).toBe(await targets.cluster.nodes[0].call("CLUSTER", "KEYSLOT", `{${tag}}`));
  });
});

it.each([
  [undefined, "got undefined"],
  ["redis://localhost", 'got "redis://localhost"'],
  [{}, "got an object"],
  [Promise.resolve(), "not a promise"],
])("refuses %o as a client", (client, text) => {
  const { code, message } = failureOf(() => openChannel(client));
  expect([code, message]).toEqual(["invalid_option", expect.stringContaining(text)]);
});
