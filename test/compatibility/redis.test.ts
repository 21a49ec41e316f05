// Hosts of different releases share a Redis, so each must both read and write as the sample is.

import { beforeEach, expect, test } from "vitest";
import { useRedis } from "../redis/limiter-fixture.ts";
import { describeRedis } from "../support/redis.ts";
import { expectHistory, policies, writeHistory } from "./history.ts";
import { readSample } from "./samples.ts";

const rows = readSample("redis-1");

describeRedis("values of version 1", () => {
  const { client, create } = useRedis();
  const open = (clock) => create({ prefix: undefined, policies, clock });
  beforeEach(() => client().flushall());

  test("keep their counts and blocks", async () => {
    for (const [name, hex] of rows) await client().set(name, Buffer.from(hex, "hex"));
    await expectHistory(open);
  });

  test("are written by the same calls, under the same names", async () => {
    await writeHistory(open);
    // The other keys are replies, which only their sender reads.
    const names = await client().keys("*}:*");
    const read = async (name) => [name, (await client().getBuffer(name)).toString("hex")];
    expect(await Promise.all(names.sort().map(read))).toEqual(rows);
  });
});
