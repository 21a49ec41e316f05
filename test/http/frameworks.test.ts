import { createServer } from "node:http";
import { connect } from "node:net";
import { PassThrough } from "node:stream";
import { fetchRateLimit, koaRateLimit } from "cresset/http";
import { Limiter } from "cresset/limiter";
import Koa from "koa";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { failureOf } from "../support/failure.ts";
import { listen } from "./adapters-servers.ts";
import { describeSlots, streamers } from "./slots-suite.ts";

const policies = {
  api: { limit: 2, window: "1d", algorithm: "fixed-window" },
  jobs: { concurrency: 3, lease: "1h" },
};

function open(options = { policies }) {
  const limiter = new Limiter({ ...options, capacity: 1000 });
  onTestFinished(() => limiter.close());
  return limiter;
}

function fakeTime(now) {
  vi.useFakeTimers({ now });
  onTestFinished(() => void vi.useRealTimers());
}

describeSlots(open);

it("frees the slots of pipelined requests whose client leaves", async () => {
  const limiter = open();
  const server = streamers.Express({ limiter, policy: "jobs", key: "k" }, () => new PassThrough());
  await listen(server);
  const client = connect(server.address().port, "127.0.0.1");
  client.write("GET / HTTP/1.1\r\nHost: a\r\n\r\n".repeat(3));
  await expect.poll(() => limiter.peek("jobs", "k").used).toBe(3);
  client.destroy();
  await expect.poll(() => limiter.peek("jobs", "k").used).toBe(0);
});

describe("Koa alone", () => {
  it("keeps the headers on a thrown status, and answers a bad key with 400", async () => {
    const key = (context) => context.headers.user;
    const app = Object.assign(new Koa(), { silent: true });
    app.use(koaRateLimit({ limiter: open(), policy: "api", key }));
    const { get, statuses } = await listen(createServer(app.use((it) => it.throw(403)).callback()));
    const expected = { status: 403, headers: { ratelimit: '"api";r=1;t=86400' } };
    expect(await get("/", { user: "a" })).toMatchObject(expected);
    expect(await statuses({})).toEqual([400]);
  });
});

describe("fetch handlers alone", () => {
  const request = (init) => new Request("http://localhost/", init);
  const ok = () => new Response("ok");
  const wrap = (options, handler = ok) => fetchRateLimit({ limiter: open(), ...options }, handler);

  it.each([
    { policy: "api" },
    { policy: "api", trustProxy: 0 },
    { policy: "api", trustProxy: "loopback" },
    { limits: [{ policy: "api", key: "k" }, { policy: "api" }] },
  ])("refuses %j, which would give all clients one key", (options) => {
    expect(failureOf(() => wrap(options)).message).toContain("a Request has no address");
  });

  it("refuses a computed limit without a key, and answers a bad key with 400", async () => {
    const computed = wrap({ limits: () => [{ policy: "api" }] });
    await expect(computed(request())).rejects.toThrow("no address");
    expect((await wrap({ policy: "api", key: () => null })(request())).status).toBe(400);
  });

  it("finds the client behind a counted proxy, and passes the other arguments on", async () => {
    const handler = wrap({ policy: "api", cost: 2, trustProxy: 1 }, (_, id) => new Response(id));
    const from = (list) => handler(request({ headers: { "x-forwarded-for": list } }), "id");
    expect(await (await from("203.0.113.1")).text()).toBe("id");
    expect((await from("192.0.2.9, 203.0.113.1")).status).toBe(429);
    expect((await from("203.0.113.2")).status).toBe(200);
  });

  it("adds to immutable headers, and leaves a constant response and an upgrade alone", async () => {
    const constant = new Response(null, { status: 204 });
    const answers = [await fetch("data:,fetched"), Response.redirect("http://a/"), constant];
    for (const answer of answers) {
      const { status, headers } = await wrap({ policy: "api", key: 1 }, () => answer)(request());
      expect([status, headers.get("ratelimit")]).toEqual([answer.status, '"api";r=1;t=86400']);
    }
    expect([...constant.headers]).toEqual([]);
    expect(await wrap({ policy: "jobs", key: 1 }, () => {})(request())).toBeUndefined();
  });

  it("frees the slot after a throw, a HEAD, a cancel, and a body that nobody reads", async () => {
    fakeTime(0);
    const limiter = open({ policies, clock: Date.now });
    const run = (handler, init) =>
      wrap({ limiter, policy: "jobs", key: 1 }, handler)(request(init));
    await expect(run(() => Promise.reject(new Error("broken")))).rejects.toThrow("broken");
    await run(ok, { method: "HEAD" });
    await (await run(ok)).body.cancel();
    await run(ok);
    expect(limiter.peek("jobs", "1").used).toBe(1);
    vi.advanceTimersByTime(3_600_000);
    expect([limiter.peek("jobs", "1").used, vi.getTimerCount()]).toEqual([0, 0]);
  });

  it.each([
    ["month", "2027-02-27T23:00:00Z", 28 * 86_400, 86_400],
    ["day", "2027-03-28T21:00:00Z", 23 * 3600, 3600],
  ])("tells the true length of a %s in Berlin at %s", async (window, now, length, left) => {
    fakeTime(new Date(now));
    const quota = { limit: 1, window, timeZone: "Europe/Berlin" };
    const limiter = open({ policies: { quota }, clock: Date.now });
    const handler = wrap({ limiter, policy: "quota", key: 1 });
    await handler(request());
    expect(Object.fromEntries((await handler(request())).headers)).toMatchObject({
      "ratelimit-policy": `"quota";q=1;w=${length}`,
      ratelimit: `"quota";r=0;t=${left}`,
      "retry-after": `${left}`,
    });
  });

  it("gives an address no place under a monthly quota for a bad key", async () => {
    const limiter = open({ policies: { quota: { limit: 1, window: "month" } } });
    const { status } = await wrap({ limiter, policy: "quota", key: () => null })(request());
    expect([status, limiter.stats().keys]).toEqual([400, 0]);
  });
});
