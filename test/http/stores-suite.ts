// What both stores do on any limiter. `create` makes one with no counts, on the given clock.

import { describe, expect, test, vi } from "vitest";
import { frameworks, hourMs, startExpress, startFastify } from "./stores-apps.ts";

type Create = (options: { policies: object; clock: () => number }) => object;

export function describeStores(create: Create): void {
  const open = () => {
    const time = { ms: 1000 };
    return { time, limiter: create({ policies: {}, clock: () => time.ms }) };
  };
  describe.each(frameworks)("$name", ({ start }) => commonFacts(open, start));
  describe("express-rate-limit", () => expressFacts(open));
  describe("@fastify/rate-limit", () => {
    routeFacts(open);
    penaltyFacts(open);
  });
}

function commonFacts(open, start): void {
  test("answers as the middleware's own store does", async () => {
    const [ours, theirs] = [await start({ limiter: open().limiter }), await start(undefined)];
    for (const user of ["ann", "ann", "bob", "ann", "ann", "ann", "ann", "bob", "bob"]) {
      const [got, expected] = [await ours.get("/", user), await theirs.get("/", user)];
      expect([got.status, got.body]).toEqual([expected.status, expected.body]);
      expect(Object.keys(got.headers)).toEqual(Object.keys(expected.headers));
      expect(got.headers["x-ratelimit-remaining"]).toBe(expected.headers["x-ratelimit-remaining"]);
    }
    expect(ours.logged ?? []).toEqual([]);
  });

  test("a window runs from the first hit, and Retry-After says what is left", async () => {
    const { limiter, time } = open();
    const app = await start({ limiter });
    await app.statuses(2);
    time.ms += hourMs - 600_000;
    const retryAfter = Number((await app.get()).headers["retry-after"]);
    expect(retryAfter).toBeGreaterThan(540);
    expect(retryAfter).toBeLessThanOrEqual(600);
    time.ms += 599_999;
    expect(await app.statuses(1)).toEqual([429]);
    time.ms += 1;
    expect(await app.statuses(3)).toEqual([200, 200, 429]);
  });

  test("equal settings share counts; another limit, window or name does not", async () => {
    const { limiter } = open();
    const run = async (name, settings) => (await start({ limiter, name }, settings)).statuses(2);
    expect(await run(undefined, {})).toEqual([200, 200]);
    expect(await run(undefined, {})).toEqual([429, 429]);
    expect(await run(undefined, { max: 3 })).toEqual([200, 200]);
    expect(await run(undefined, { window: 1000 })).toEqual([200, 200]);
    expect(await run("2", {})).toEqual([200, 200]);
    expect(await run("2", { max: 3 })).toEqual([200, 429]);
  });

  test("a limit may be 0, or a function of the request", async () => {
    const max = (request) => Number(request.headers["x-user"]);
    const app = await start({ limiter: open().limiter }, { max });
    expect(await app.statuses(1, "/", "0")).toEqual([429]);
    expect(await app.statuses(4, "/", "3")).toEqual([200, 200, 200, 429]);
  });
}

function expressFacts(open): void {
  const hitsOf = async (app) => (await app.middleware.getKey("ann"))?.totalHits;

  test("skipFailedRequests takes back its own 429s, and no more", async () => {
    const app = await startExpress({ limiter: open().limiter }, { skipFailedRequests: true });
    await app.get("/404");
    await vi.waitFor(async () => expect(await hitsOf(app)).toBeUndefined(), 30_000);
    expect(await app.statuses(2)).toEqual([200, 200]);
    const flood = await Promise.all(Array.from({ length: 20 }, () => app.get()));
    expect(flood.map(({ status }) => status)).toEqual(Array(20).fill(429));
    await vi.waitFor(async () => expect(await hitsOf(app)).toBe(2), 30_000);
    expect(await app.statuses(1)).toEqual([429]);
  });

  test("getKey counts every denial, and resetKey clears them", async () => {
    const app = await startExpress({ limiter: open().limiter });
    await app.statuses(7);
    expect(await hitsOf(app)).toBe(7);
    await app.middleware.resetKey("ann");
    expect(await hitsOf(app)).toBeUndefined();
    expect(await app.statuses(1)).toEqual([200]);
  });
}

function routeFacts(open): void {
  test("a route's own limit counts apart, and a group's routes together", async () => {
    const routes = (app) => {
      for (const [path, groupId] of [["/a"], ["/b"], ["/c", "otp"], ["/d", "otp"]]) {
        app.get(path, { config: { rateLimit: { max: 2, groupId } } }, () => "ok");
      }
    };
    const app = await startFastify({ limiter: open().limiter }, { routes });
    for (const path of ["/", "/a", "/b", "/c"]) {
      expect(await app.statuses(3, path)).toEqual([200, 200, 429]);
    }
    expect(await app.statuses(1, "/d")).toEqual([429]);
  });

  test("ban counts denials far past the limit", async () => {
    const app = await startFastify({ limiter: open().limiter }, { max: 1, ban: 4 });
    expect(await app.statuses(7)).toEqual([200, 429, 429, 429, 429, 403, 403]);
  });

  test("createRateLimit reads and refunds", async () => {
    const calls = { add: {}, read: { increment: false }, refund: { refund: true } };
    const routes = (app) => {
      const limit = app.createRateLimit({ max: 5 });
      app.get("/:call", async (request) => {
        return (await limit(request, calls[request.params.call])).remaining;
      });
    };
    const app = await startFastify({ limiter: open().limiter }, { routes, global: false });
    const left: string[] = [];
    for (const call of ["refund", "add", "add", "read", "refund", "read"]) {
      left.push((await app.get(`/${call}`)).body);
    }
    expect(left).toEqual(["5", "4", "3", "3", "4", "4"]);
  });

  test("a window may be a function of the request", async () => {
    const { limiter, time } = open();
    const window = (_, key) => (key === "ann" ? 1000 : hourMs);
    const app = await startFastify({ limiter }, { max: 1, window });
    const both = async () => [(await app.get()).status, (await app.get("/", "bob")).status];
    expect(await both()).toEqual([200, 200]);
    time.ms += 1000;
    expect(await both()).toEqual([200, 429]);
  });
}

function penaltyFacts(open): void {
  test("continueExceeding denies until a whole window has been quiet", async () => {
    const { limiter, time } = open();
    const app = await startFastify({ limiter }, { continueExceeding: true, ban: 2 });
    expect(await app.statuses(3)).toEqual([200, 200, 429]);
    for (let round = 0; round < 2; round++) {
      time.ms += hourMs - 1;
      expect(await app.get()).toMatchObject({ status: 429, headers: { "retry-after": "3600" } });
    }
    expect(await app.statuses(2)).toEqual([429, 403]);
    time.ms += hourMs;
    expect(await app.statuses(3)).toEqual([200, 200, 429]);
  });

  test("exponentialBackoff doubles the wait as the plugin's own store does", async () => {
    const { limiter, time } = open();
    const ours = await startFastify({ limiter }, { exponentialBackoff: true });
    const theirs = await startFastify(undefined, { exponentialBackoff: true });
    for (let hit = 0; hit < 6; hit++) {
      const [got, expected] = [await ours.get(), await theirs.get()];
      expect(got.headers["retry-after"]).toBe(expected.headers["retry-after"]);
    }
    time.ms += 7 * hourMs;
    expect(await ours.get()).toMatchObject({ status: 429, headers: { "retry-after": "3600" } });
    time.ms += hourMs;
    expect(await ours.statuses(1)).toEqual([200]);
    expect((await ours.statuses(50)).at(-1)).toBe(429);
  });
}
