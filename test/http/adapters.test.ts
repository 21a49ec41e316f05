import { once } from "node:events";
import { createServer } from "node:http";
import { fastifyRateLimit, honoRateLimit, koaRateLimit, rateLimit } from "cresset/http";
import { Limiter } from "cresset/limiter";
import Fastify from "fastify";
import { Hono } from "hono";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { failureOf } from "../support/failure.ts";
import { frameworkNames, honoServer, listen, startSite } from "./adapters-servers.ts";
import { describeAdapters } from "./adapters-suite.ts";

function open(options = { policies: { api: { limit: 1, window: "1d" } } }) {
  const limiter = new Limiter({ ...options, capacity: 100 });
  onTestFinished(() => limiter.close());
  return limiter;
}

describeAdapters(open);

it.each([
  [{ limiter: undefined }, "invalid_option", "limiter"],
  [{ policy: undefined }, "invalid_option", "policy"],
  [{ policy: "apy" }, "unknown_policy", "apy"],
  [{ limits: [{ policy: "api" }] }, "invalid_option", "beside limits"],
  [{ policy: undefined, limits: [] }, "invalid_option", "1 to 64"],
  [{ policy: undefined, limits: Array(65).fill({ policy: "api" }) }, "invalid_option", "1 to 64"],
  [{ policy: undefined, limits: [{ policy: "api", costs: 1 }] }, "invalid_option", "costs"],
  [{ key: 7.5 }, "invalid_key", "got 7.5"],
  [{ limit: 0 }, "invalid_limit", "got 0"],
  [{ policy: undefined, limit: 5, limits: [{ policy: "api" }] }, "invalid_option", "beside limits"],
  [{ cost: 0.5 }, "invalid_cost", "got 0.5"],
  [{ headers: true }, "invalid_option", "draft-10"],
  [{ headers: ["toString"] }, "invalid_option", "draft-10"],
  [{ exempt: ["/health"] }, "invalid_option", "a function"],
  [{ trustProxy: true }, "invalid_option", "its own key"],
  [{ skip: () => true }, "invalid_option", "skip"],
])("refuses %j before any request", async (bad, code, words) => {
  const options = { limiter: open(), policy: "api", ...bad };
  const expected = { code, message: expect.stringContaining(words) };
  expect(failureOf(() => rateLimit(options))).toMatchObject(expected);
  expect(failureOf(() => honoRateLimit(options))).toMatchObject(expected);
  expect(failureOf(() => koaRateLimit(options))).toMatchObject(expected);
  await expect(Fastify().register(fastifyRateLimit, options).ready()).rejects.toMatchObject(
    expected,
  );
});

it.each(frameworkNames)("answers 503 in %s when the table has no place", async (framework) => {
  const limiter = open();
  for (let key = 0; key < 10_000; key++) {
    if (limiter.check("api", `${key}`).allowed) limiter.block("api", `${key}`, "1d");
  }
  const { get } = await startSite(framework, { limiter, policy: "api" });
  const { status, headers } = await get();
  expect([status, headers.ratelimit]).toEqual([503, undefined]);
});

describe("node:http alone", () => {
  const serve = (options, route) => {
    const limit = rateLimit({ limiter: open(), policy: "api", ...options });
    return listen(
      createServer((request, response) => route(response, limit.bind(null, request, response))),
    );
  };

  it("goes on in the same tick when nothing is a promise", async () => {
    const { get } = await serve({ key: () => "key", exempt: () => false }, (response, limit) => {
      const next = vi.fn();
      limit(next);
      response.end(`${next.mock.calls.length}`);
    });
    expect((await get()).body).toBe("1");
  });

  it("answers by itself if next cannot take an error", async () => {
    const onError = vi.fn();
    const { get } = await serve({ policy: () => "apy", onError }, (response, limit) => {
      limit(() => response.end("served"));
    });
    expect(await get()).toMatchObject({ status: 500, body: "" });
    expect(onError.mock.calls).toMatchObject([[{ code: "unknown_policy" }]]);
  });

  it("leaves alone a response that was sent while it waited", async () => {
    const next = vi.fn();
    const { statuses } = await serve({ key: async () => "key" }, (response, limit) => {
      limit((error) => next(error));
      response.writeHead(504).end();
    });
    expect(await statuses("/", "/")).toEqual([504, 504]);
    expect(next.mock.calls).toEqual([[undefined]]);
  });

  it("keeps the charge of a client that hangs up before its answer", async () => {
    const [limiter, client] = [open(), new AbortController()];
    const closed = [];
    const cancelWhen = (_, { statusCode }) => statusCode === 200;
    const { get } = await serve({ limiter, cancelWhen }, (response, limit) => {
      closed.push(once(response, "close"));
      limit(() => client.abort());
    });
    await expect(get("/", {}, { signal: client.signal })).rejects.toThrow("aborted");
    await closed[0];
    await new Promise(setImmediate);
    expect(limiter.peek("api", "127.0.0.1").allowed).toBe(false);
  });
});

describe("Fastify alone", () => {
  it("covers earlier routes, other plugins' routes and unknown paths", async () => {
    const app = Fastify().get("/early", () => "");
    app.register(async (child) => child.get("/child", () => ""));
    app.register(fastifyRateLimit, { limiter: open(), policy: "api" });
    const { statuses } = await listen((await app.ready()).server);
    expect(await statuses("/none", "/early", "/child", "/none")).toEqual([404, 429, 429, 429]);
  });

  it("takes a key from the body in a later hook, and refuses other hooks", async () => {
    const options = { limiter: open(), policy: "api", key: ({ body }) => body, hook: "preHandler" };
    const app = Fastify()
      .register(fastifyRateLimit, options)
      .post("/", () => "");
    const { get } = await listen((await app.ready()).server);
    const post = async (body) => (await get("/", {}, { method: "POST", body })).status;
    expect([await post("a"), await post("b"), await post("a")]).toEqual([200, 200, 429]);
    const late = Fastify().register(fastifyRateLimit, { ...options, hook: "onSend" });
    await expect(late.ready()).rejects.toMatchObject({ code: "invalid_option" });
  });
});

describe("Hono alone", () => {
  it("adds to immutable headers, and keeps earlier middleware's on a denial", async () => {
    const app = new Hono().use((context, next) => context.header("x-id", "7") ?? next());
    app.use(honoRateLimit({ limiter: open(), policy: "api" }));
    app.get("/", () => fetch("data:,fetched"));
    const { get } = await listen(honoServer(app));
    expect(await get()).toMatchObject({
      body: "fetched",
      headers: { ratelimit: '"api";r=0;t=86400' },
    });
    expect(await get()).toMatchObject({ status: 429, headers: { "x-id": "7" } });
  });

  it("limits requests that have no socket under one key", async () => {
    const app = new Hono().use(honoRateLimit({ limiter: open(), policy: "api" }));
    expect([(await app.request("/")).status, (await app.request("/")).status]).toEqual([404, 429]);
  });
});
