import { createHash } from "node:crypto";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { program } from "../../ts/redis/lua-program.ts";
import { algorithmCodes, calendarCode } from "../../ts/redis/lua-rule.ts";
import { shortcut } from "../../ts/redis/lua-shortcut.ts";
import { readDecision } from "../../ts/redis/operation.ts";
import { connect, describeRedis, type RedisServer, startRedis } from "../support/redis.ts";
import { openChannel } from "./channel-fixture.ts";

const codes = Object.entries({ ...algorithmCodes, calendar: calendarCode });

/** Limit and window. The last two lie on either side of where doubles stop being exact. */
const sizes = [
  [1, 1],
  [7, 1000],
  [1000, 7],
  [2 ** 26 - 5, 2 ** 26 + 3],
  [2 ** 37 - 1, 2 ** 34 - 3],
];

/** A fraction of 1 that depends only on the label. */
function draw(label: string): number {
  return createHash("sha256").update(label).digest().readUInt32BE() / 2 ** 32;
}

describeRedis("the script's shortcut", () => {
  let server: RedisServer;
  beforeAll(async () => {
    server = await startRedis();
  });
  afterAll(() => server.close());

  it.each(codes)("is the general path's equal: %s", async (_, code) => {
    const { client, close } = await connect(server);
    onTestFinished(close);
    const channels = [shortcut, undefined].map((shortcut) =>
      openChannel(client, { program, shortcut }),
    );
    const reasons = new Set();
    const types = [new Set(), new Set()];
    for (const [limit, windowMs] of sizes) {
      let nowMs = 0;
      for (let step = 0; step < 100; step++) {
        nowMs += Math.floor(draw(`time ${step}`) ** 4 * 2.5 * windowMs);
        const cost = Math.ceil(draw(`cost ${step}`) ** 2 * limit);
        const blockMs = step % 5 === 0 ? windowMs : 0;
        const argument = [cost, nowMs, code, limit, windowMs, limit, blockMs, 0];
        const startOf = (step) => Math.max(0, Math.floor(nowMs / windowMs) + step) * windowMs;
        if (code === calendarCode) argument.push(...[-1, 0, 1, 2].map(startOf));
        const [quick, slow] = await Promise.all(
          channels.map(async ({ channel }, index) => {
            const key = `${index} ${code} ${limit}`;
            const reply = await channel.run({ tag: "a", keys: [key], argument });
            types[index].add(typeof reply);
            return { ...readDecision(reply, { burst: limit }), value: await client.getBuffer(key) };
          }),
        );
        expect(quick, `${argument}`).toEqual(slow);
        reasons.add(quick.reason);
      }
    }
    expect(types.map((each) => each.has("number"))).toEqual([true, false]);
    expect([...reasons].sort()).toEqual(["blocked", "limited", "ok"]);
  });
});
