// Every client library keeps calling while the server is flushed, frozen, cut off and killed. Each
// call adds 1 to a counter of its own, so a 2 anywhere is a call that ran twice.

import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { slotOf } from "../../ts/redis/slot.ts";
import {
  connect,
  describeRedis,
  host,
  libraryNames,
  type RedisCluster,
  type RedisServer,
  startCluster,
  startRedis,
  until,
} from "../support/redis.ts";
import { openChannel } from "./channel-fixture.ts";

/** One for each node of the cluster, in the nodes' order. */
const tags = ["b", "c", "a"];
const impatient = { timeoutMs: 250, breaker: { failures: 3, resetMs: 50 } };

async function startLoad(target, options = {}) {
  const lanes = [];
  for (const library of libraryNames) {
    const { client, close } = await connect(target, library);
    onTestFinished(close);
    const { channel } = openChannel(client, options);
    lanes.push(...tags.map((tag) => ({ library, channel, tag, replies: [] })));
  }
  const answered: string[] = [];
  let callCount = 0;
  let isRunning = true;
  const runCaller = async ({ channel, tag, replies }): Promise<void> => {
    while (isRunning) {
      const key = `load:{${tag}}${callCount++}`;
      const reply = await channel.run({ tag, keys: [key], argument: "1" });
      replies.push(reply);
      if (reply !== undefined) answered.push(key);
      await sleep(reply === undefined ? 20 : 2);
    }
  };
  const callers = [...lanes, ...lanes, ...lanes].map(runCaller);
  const finish = async () => {
    isRunning = false;
    await Promise.all(callers);
    return { answered, replies: new Set(lanes.flatMap((lane) => lane.replies)) };
  };
  onTestFinished(finish);
  /** Waits until every library has had that reply five more times for each tag. */
  const see = async (reply: string | undefined, chosen = tags): Promise<void> => {
    const waits = lanes
      .filter(({ tag }) => chosen.includes(tag))
      .map(({ library, tag, replies }) => {
        const start = replies.length;
        return until(() => replies.slice(start).filter((each) => each === reply).length >= 5).catch(
          () => expect.fail(`${library} did not get ${reply} for ${tag}`),
        );
      });
    await Promise.all(waits);
  };
  await see("1");
  return { see, finish };
}

describeRedis("under load", () => {
  describe.each([
    ["a single server", startRedis],
    ["a cluster", startCluster],
  ])("%s", (_, start) => {
    let target: RedisServer | RedisCluster;
    let nodes: RedisServer[];
    let victim: RedisServer;
    beforeAll(async () => {
      target = await start();
      nodes = target.nodes ?? [target];
      victim = nodes[0];
    });
    afterAll(() => target.close());

    const everywhere = (...command) => Promise.all(nodes.map((node) => node.call(...command)));

    async function begin(options) {
      await everywhere("FLUSHALL");
      return startLoad(target, options);
    }

    /** Gives the keys of the calls that were answered, but that Redis does not hold. */
    async function expectNoneTwice(load): Promise<string[]> {
      const { answered, replies } = await load.finish();
      expect([...replies].filter((reply) => reply !== undefined)).toEqual(["1"]);
      const held = new Set<string>();
      for (const [index, tag] of tags.entries()) {
        const node = nodes[index] ?? victim;
        const keys = await node.call("KEYS", `load:{${tag}}*`);
        expect(new Set(await node.call("MGET", ...keys))).toEqual(new Set(["1"]));
        for (const key of keys) held.add(key);
      }
      return answered.filter((key) => !held.has(key));
    }

    it.each([
      ["SCRIPT FLUSH", false],
      ["FLUSHALL", true],
    ])("answers every call through %s", async (command, losesCounts) => {
      const load = await begin();
      for (let round = 0; round < 3; round++) {
        await everywhere(...command.split(" "));
        await load.see("1");
      }
      expect((await load.finish()).replies).toEqual(new Set(["1"]));
      expect((await expectNoneTwice(load)).length > 0).toBe(losesCounts);
    });

    it("loses no count when connections are cut", async () => {
      const load = await begin(impatient);
      for (let round = 0; round < 3; round++) {
        await everywhere("CLIENT", "KILL", "TYPE", "normal");
        await load.see("1");
      }
      expect(await expectNoneTwice(load)).toEqual([]);
    });

    it("fails only a frozen server's keys, and recovers", async () => {
      const load = await begin(impatient);
      victim.stop();
      onTestFinished(victim.resume);
      await load.see(undefined, target.nodes ? tags.slice(0, 1) : tags);
      if (target.nodes) await load.see("1", tags.slice(1));
      victim.resume();
      await load.see("1");
      expect(await expectNoneTwice(load)).toEqual([]);
    });

    it("fails a killed server's keys, and recovers when it restarts empty", async () => {
      const load = await begin(impatient);
      await victim.kill();
      await load.see(undefined, target.nodes ? tags.slice(0, 1) : tags);
      if (target.nodes) await load.see("1", tags.slice(1));
      await victim.restart();
      await load.see("1");
      expect((await expectNoneTwice(load)).length).toBeGreaterThan(0);
    });
  });

  it("fails the keys of a slot while it moves, and then follows it", async () => {
    const cluster = await startCluster();
    onTestFinished(cluster.close);
    const load = await startLoad(cluster, { ...impatient, breaker: { failures: 3, resetMs: 1 } });
    const [from, to] = cluster.nodes;
    const [fromId, toId] = await Promise.all([from, to].map((n) => n.call("CLUSTER", "MYID")));
    const slot = slotOf(tags[0]);
    await to.call("CLUSTER", "SETSLOT", slot, "IMPORTING", fromId);
    await from.call("CLUSTER", "SETSLOT", slot, "MIGRATING", toId);
    await load.see(undefined, tags.slice(0, 1));
    await load.see("1", tags.slice(1));
    const keys = await from.call("CLUSTER", "GETKEYSINSLOT", slot, 1e6);
    await from.call("MIGRATE", host, to.port, "", 0, 30_000, "KEYS", ...keys);
    for (const node of [to, from]) await node.call("CLUSTER", "SETSLOT", slot, "NODE", toId);
    await load.see("1");
    const { answered } = await load.finish();
    const moved = answered.filter((key) => key.includes(`{${tags[0]}}`));
    expect(new Set(await to.call("MGET", ...moved))).toEqual(new Set(["1"]));
  });
});
