// Concurrency policies in every adapter. Each route streams until its test ends it.

import { createServer } from "node:http";
import { PassThrough, pipeline, Readable } from "node:stream";
import {
  fastifyRateLimit,
  fetchRateLimit,
  honoRateLimit,
  koaRateLimit,
  rateLimit,
} from "cresset/http";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import Koa from "koa";
import { describe, expect, it, vi } from "vitest";
import { honoServer, listen } from "./adapters-servers.ts";

const hono = (options, route) =>
  new Hono()
    .use(honoRateLimit(options))
    .get("/", (context) => new Response(Readable.toWeb(route(context.get("rateLimit")))));

/** `route(decision)` gives the body. */
export const streamers = {
  Express: (options, route) =>
    createServer(
      express().use(rateLimit(options), (request, response) => {
        pipeline(route(request.rateLimit), response, () => {});
      }),
    ),
  Fastify: async (options, route) => {
    const app = Fastify().register(fastifyRateLimit, options);
    return (await app.get("/", (request) => route(request.rateLimit)).ready()).server;
  },
  Hono: (options, route) => honoServer(hono(options, route)),
  "Hono off Node": (options, route) => {
    const app = hono(options, route);
    return honoServer({ fetch: (request) => app.fetch(request) });
  },
  Koa: (options, route) => {
    const app = Object.assign(new Koa(), { silent: true }).use(koaRateLimit(options));
    app.use((context) => Object.assign(context, { body: route(context.state.rateLimit) }));
    return createServer(app.callback());
  },
  fetch: (options, route) => {
    const handler = (request) => new Response(Readable.toWeb(route(request.rateLimit)));
    return honoServer({ fetch: fetchRateLimit(options, handler) });
  },
};

const policies = {
  jobs: { concurrency: 1, lease: "1h" },
  brief: { concurrency: 1, lease: "300ms" },
  trial: { concurrency: 1, lease: "1h", shadow: true },
  api: { limit: 2, window: "1d", algorithm: "fixed-window" },
};

export function describeSlots(open, frameworks = Object.keys(streamers)) {
  describe.each(frameworks)("slots in %s", (framework) => {
    async function start(options, clock) {
      const limiter = open({ policies, clock });
      const [bodies, decisions] = [[], []];
      const route = (decision) => {
        decisions.push(decision);
        bodies.push(new PassThrough());
        bodies.at(-1).write("a");
        return bodies.at(-1);
      };
      const server = await streamers[framework]({ limiter, key: "k", ...options }, route);
      const site = await listen(server);
      const used = async (policy) => (await limiter.peek(policy, "k")).used;
      const begin = (init) => fetch(site.url, init);
      return { ...site, server, limiter, bodies, decisions, used, begin };
    }

    for (const group of [releases, leases]) group(start);
  });
}

function releases(start) {
  it("holds a slot until the stream ends, and charges a busy request nothing", async () => {
    const limits = [{ policy: "api" }, { policy: "jobs" }];
    const { begin, get, bodies, decisions, used } = await start({ limits });
    const first = await begin();
    expect(first.headers.get("ratelimit-policy")).toBe(
      '"api";q=2;w=86400, "jobs";q=1;qu="concurrent-requests"',
    );
    expect(decisions).toMatchObject([{ remaining: 0, decisions: [{ limit: 2 }, { limit: 1 }] }]);
    const busy = { status: 429, headers: { ratelimit: '"jobs";r=0', "retry-after": "1" } };
    expect([await get(), await used("api")]).toMatchObject([busy, 1]);
    bodies[0].end("b");
    expect(await first.text()).toBe("ab");
    await expect.poll(() => used("jobs")).toBe(0);
  });

  it("frees the slot of a client that leaves, and of a stream that fails", async () => {
    const { begin, bodies, used } = await start({ policy: "jobs", limit: async () => 2 });
    const client = new AbortController();
    const responses = [await begin({ signal: client.signal }), await begin()];
    expect(await used("jobs")).toBe(2);
    client.abort();
    await expect.poll(() => used("jobs")).toBe(1);
    vi.spyOn(console, "error").mockImplementation(() => {});
    bodies[1].destroy(new Error("broken"));
    await responses[1].text().catch(() => {});
    await expect.poll(() => used("jobs")).toBe(0);
    vi.restoreAllMocks();
  });

  it("gives the slot back when a rate denies, or fails", async () => {
    const limits = [{ policy: "jobs" }, { policy: "api", cost: 3 }];
    const { statuses, used, limiter } = await start({ limits });
    expect(await statuses("/")).toEqual([429]);
    await expect.poll(() => used("jobs")).toBe(0);
    vi.spyOn(console, "error").mockImplementation(() => {});
    vi.spyOn(limiter, "check").mockRejectedValue(new Error("broken"));
    expect(await statuses("/")).toEqual([500]);
    await expect.poll(() => used("jobs")).toBe(0);
    vi.restoreAllMocks();
  });
}

function leases(start) {
  it("runs no route, and keeps no slot, for a client that left during the acquire", async () => {
    const { begin, bodies, used, limiter, server } = await start({ policy: "jobs" });
    const [client, acquire] = [new AbortController(), limiter.acquire.bind(limiter)];
    const left = new Promise((done) => server.on("connection", (it) => it.on("close", done)));
    limiter.acquire = async (...call) => {
      const lease = await acquire(...call);
      client.abort();
      await left.then(() => new Promise(setImmediate));
      return lease;
    };
    await expect(begin({ signal: client.signal })).rejects.toThrow("aborted");
    await expect.poll(() => used("jobs")).toBe(0);
    expect(bodies).toEqual([]);
  });

  it("renews the lease of a response that outlasts it", async () => {
    const time = { nowMs: 1_000_000 };
    const { begin, statuses, limiter } = await start({ policy: "brief" }, () => time.nowMs);
    const response = await begin();
    for (let step = 0; step < 2; step++) {
      time.nowMs += 200;
      await expect.poll(async () => (await limiter.peek("brief", "k")).resetMs).toBe(300);
    }
    expect([response.status, ...(await statuses("/"))]).toEqual([200, 429]);
  });

  it("only tells the route what a shadow policy would have done", async () => {
    const { begin, decisions } = await start({ policy: "trial" });
    const responses = [await begin(), await begin()];
    expect(responses.map(({ headers }) => headers.get("ratelimit"))).toEqual([null, null]);
    expect(decisions.map(({ shadowReason }) => shadowReason)).toEqual([undefined, "limited"]);
  });
}
