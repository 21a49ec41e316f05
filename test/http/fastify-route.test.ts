import theirs from "@fastify/rate-limit";
import { fastifyRateLimit } from "cresset/http";
import { Limiter } from "cresset/limiter";
import Fastify from "fastify";
import { expect, it, onTestFinished, vi } from "vitest";

function ours() {
  const policies = { api: { limit: 3, window: "1h" }, one: { limit: 1, window: "1h" } };
  const limiter = new Limiter({ policies, capacity: 100 });
  onTestFinished(() => limiter.close());
  return [fastifyRateLimit, { limiter, policy: "api" }];
}

/** The routes /a and /b have the setting, and /plain has none. */
async function start(rateLimit, ...plugins) {
  const app = Fastify().get("/plain", () => "");
  for (const plugin of plugins) await app.register(...plugin);
  for (const url of ["/a", "/b"]) app.get(url, { config: { rateLimit } }, () => "");
  return app.ready();
}

async function statuses(app, urls) {
  const all = [];
  for (const url of urls) all.push((await app.inject(url)).statusCode);
  return all;
}

const user = (request) => request.query.user ?? "nobody";
const urls = [...Array(5).fill("/a"), "/b", "/b", ...Array(4).fill("/a?user=7"), "/plain"];

it.each([
  false,
  { max: 1 },
  { max: 0 },
  { max: 4.5, timeWindow: "1 minute" },
  { timeWindow: 60_000 },
  { max: 2, keyGenerator: user },
  { max: async (_, key) => (key === "7" ? 2 : 1), keyGenerator: async (it) => user(it) },
  { max: 1, allowList: ["127.0.0.1"] },
  { max: 1, keyGenerator: user, allowList: async (_, key) => key === "7" },
])("answers as @fastify/rate-limit does under %o", async (config) => {
  const expected = await statuses(await start(config, [theirs, { max: 3 }]), urls);
  expect(await statuses(await start(config, ours()), urls)).toEqual(expected);
});

it("tells the route's quota, counts a group and its HEADs together, and reports", async () => {
  const onExceeded = vi.fn();
  const app = await start({ max: 2, timeWindow: "10s", groupId: "g", onExceeded }, ours());
  expect((await app.inject("/a")).headers["ratelimit-policy"]).toBe('"route.10000";q=2;w=10');
  expect(await statuses(app, [{ method: "HEAD", url: "/b" }, "/a"])).toEqual([200, 429]);
  expect(onExceeded.mock.calls.map(([, key]) => key)).toEqual(["127.0.0.1"]);
});

it("takes our own options, with which routes share the policy's count", async () => {
  const costly = await start({ cost: 2 }, ours());
  expect(await statuses(costly, ["/a", "/b", "/plain", "/plain"])).toEqual([200, 429, 200, 429]);
  const named = await start({ policy: "one" }, ours());
  expect(await statuses(named, ["/a", "/b", "/plain"])).toEqual([200, 429, 200]);
});

it("charges a route's window once under two plugins", async () => {
  const plugin = ours();
  const app = await start({ max: 2, timeWindow: "1m" }, plugin, plugin);
  expect(await statuses(app, ["/a", "/a", "/a"])).toEqual([200, 200, 429]);
});

it("leaves the setting to @fastify/rate-limit where that is registered", async () => {
  const app = await start({ max: 100, ban: 1 }, ours(), [theirs, { global: false }]);
  expect(await statuses(app, ["/a", "/a", "/a", "/a"])).toEqual([200, 200, 200, 429]);
});

it.each([
  [true, "an object, or false"],
  [{ ban: 2 }, 'GET /a: unknown option "ban"'],
  [{ max: "5" }, "max: expected a number"],
  [{ timeWindow: () => 1000 }, "timeWindow: expected"],
  [{ hook: "preHandler" }, "the plugin's own"],
  [{ max: 1, limit: 1 }, "none beside limit"],
  [{ max: 1, limits: [{ policy: "api" }] }, "in place of limits"],
])("does not start under %o, and fails such a route that came first", async (rateLimit, words) => {
  await expect(start(rateLimit, ours())).rejects.toThrow(words);
  const app = Fastify().get("/a", { config: { rateLimit } }, () => "");
  const answer = await app.register(...ours()).inject("/a");
  expect([answer.statusCode, answer.json().code]).toEqual([500, "invalid_option"]);
});
