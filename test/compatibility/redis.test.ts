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
    expect(await readAll()).toEqual(rows);
  });

  test("hold own limits and calendar months too", async () => {
    // New York's November of 2023 began on the 1st at 04:00 UTC, and ended at 05:00 UTC.
    const nowMs = Date.parse("2023-11-14T22:13:20Z");
    const monthly = { limit: 9, window: "month", timeZone: "America/New_York", countOverage: true };
    const options = { prefix: undefined, policies: { ...policies, monthly }, clock: () => nowMs };
    const limiter = create(options);
    await limiter.check("bucket", 7, { cost: 4, limit: 5 });
    await (await limiter.reserve("monthly", 7, { limit: 100 })).commit(250);
    expect(await readAll()).toEqual(readSample("redis-1-plans"));
    const resetMs = Date.parse("2023-12-01T05:00Z") - nowMs;
    expect(await limiter.peek("monthly", "7")).toMatchObject({ used: 250, resetMs });
  });

  async function readAll() {
    // The other keys are replies, which only their sender reads.
    const names = await client().keys("*}:*");
    const read = async (name) => [name, (await client().getBuffer(name)).toString("hex")];
    return Promise.all(names.sort().map(read));
  }
});
