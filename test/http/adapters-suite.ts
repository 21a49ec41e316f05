// What every adapter must do with every limiter. Time stands still unless a test moves it.

import { describe, expect, it, vi } from "vitest";
import { frameworkNames, headerOf, startSite } from "./adapters-servers.ts";

const policies = {
  api: { limit: 2, window: "1m" },
  pro: { limit: 4, window: "1m" },
  day: { limit: 3, window: "1d", algorithm: "fixed-window" },
  fast: { limit: 10, window: "100ms" },
};
const both = ["draft-10", "x-ratelimit"];
const local = "127.0.0.1";
const user = (request) => headerOf(request, "user");
const from = (address) => ({ "x-forwarded-for": address });

export const quotaHeaders = ({ headers }) =>
  Object.keys(headers).filter((name) => name.includes("ratelimit"));

/** `open({ policies, clock })` gives a limiter with no counts. */
export function describeAdapters(open) {
  describe.each(frameworkNames)("%s", (framework) => {
    async function start(...stack) {
      const time = { nowMs: 1_000_000 };
      const limiter = open({ policies, clock: () => time.nowMs });
      const site = await startSite(framework, ...stack.map((options) => ({ limiter, ...options })));
      return { ...site, limiter, time };
    }

    for (const group of [quotas, limits, clients, hooks, failures]) group(start);
  });
}

function quotas(start) {
  it("counts every route together, then answers 429 until Retry-After has passed", async () => {
    const { get, statuses, served, time } = await start({ policy: "api" });
    expect((await get("/login")).headers).toMatchObject({
      "ratelimit-policy": '"api";q=2;w=60',
      ratelimit: '"api";r=1;t=30',
    });
    expect(await statuses("/refresh")).toEqual([200]);
    const { status, headers, body } = await get("/logout");
    expect(status).toBe(429);
    expect(headers).toMatchObject({ "retry-after": "30", ratelimit: '"api";r=0;t=30' });
    expect(headers["content-type"]).toMatch(/^application\/problem\+json/);
    expect(JSON.parse(body)).toMatchObject({ status: 429, "violated-policies": ["api"] });
    expect(served).toEqual(["/login", "/refresh"]);
    time.nowMs += 30_000;
    await vi.waitFor(async () => expect(await statuses("/")).toEqual([200]), 10_000);
  });

  it("admits exactly the limit of requests that come at once", async () => {
    const { get, served } = await start({ policy: async () => "pro" });
    await Promise.all(Array.from({ length: 20 }, () => get()));
    expect(served).toHaveLength(4);
  });

  it("sends the X-RateLimit set, with its reset in Unix seconds", async () => {
    const { get } = await start({ policy: "api", headers: "x-ratelimit" });
    const beforeMs = Date.now();
    const { headers } = await get();
    expect(headers).toMatchObject({ "x-ratelimit-limit": "2", "x-ratelimit-remaining": "1" });
    expect(headers.ratelimit).toBeUndefined();
    expect(headers["x-ratelimit-reset"] * 1000).toBeGreaterThanOrEqual(beforeMs + 30_000);
    expect(headers["x-ratelimit-reset"] * 1000).toBeLessThan(Date.now() + 31_000);
  });

  it("tells nothing of its limits with the headers off", async () => {
    const { get } = await start({ policy: "api", cost: 2, headers: false });
    const [allowed, denied] = [await get(), await get()];
    expect([allowed, denied].flatMap(quotaHeaders)).toEqual([]);
    expect(denied.headers["retry-after"]).toBe("60");
    expect(denied.body).not.toContain("api");
  });

  it("reports a short window by the second, and a policy that has changed", async () => {
    const { get, limiter } = await start({ policy: "fast" });
    expect((await get()).headers["ratelimit-policy"]).toBe('"fast";q=100;w=1');
    await limiter.setPolicy("fast", { limit: 7, window: "1h" });
    expect((await get()).headers["ratelimit-policy"]).toBe('"fast";q=7;w=3600');
  });
}

function limits(start) {
  it("takes policy, key and cost from the request", async () => {
    const { statuses } = await start({
      policy: async (request) => (user(request) === "paying" ? "pro" : "api"),
      key: (request, address) => user(request) ?? address,
      cost: async () => 2,
    });
    const [paying, free] = [{ user: "paying" }, { user: "free" }];
    expect(await statuses(paying, paying, paying)).toEqual([200, 200, 429]);
    expect(await statuses(free, free, {}, {})).toEqual([200, 429, 200, 429]);
  });

  it("gives no Retry-After for a cost that can never pass", async () => {
    const { status, headers } = await (await start({ policy: "api", cost: 3 })).get();
    expect([status, headers["retry-after"]]).toEqual([429, undefined]);
    expect(headers.ratelimit).toBe('"api";r=2;t=0');
  });

  it("spends none of an account's quota on a caller denied by address", async () => {
    const limits = [{ policy: "api" }, { policy: "day", key: user }];
    const { get, limiter } = await start({ limits, headers: both });
    expect((await get("/", { user: "own" })).headers).toMatchObject({
      "ratelimit-policy": '"api";q=2;w=60, "day";q=3;w=86400',
      ratelimit: '"api";r=1;t=30, "day";r=2;t=86400',
      "x-ratelimit-limit": "2",
    });
    await get("/", { user: "own" });
    const denied = await get("/", { user: "victim" });
    expect(denied.headers).toMatchObject({ ratelimit: '"api";r=0;t=30', "retry-after": "30" });
    expect((await limiter.peek("day", "victim")).remaining).toBe(3);
  });

  it("takes the list of limits from the request, with a shared key", async () => {
    const limits = async () => [{ policy: "pro" }, { policy: "day", cost: 3 }];
    const { statuses } = await start({ limits, key: user });
    expect(await statuses({ user: "a" }, { user: "a" }, { user: "b" })).toEqual([200, 429, 200]);
  });

  it("reports both of two stacked limits, and then the one that denies", async () => {
    const { get } = await start({ policy: "day", headers: both }, { policy: "api", headers: both });
    const { headers } = await get();
    expect(headers.ratelimit.split(", ").sort()).toEqual(['"api";r=1;t=30', '"day";r=2;t=86400']);
    expect(headers["x-ratelimit-remaining"]).toBe("1");
    await get();
    const denied = await get();
    expect(denied.headers).toMatchObject({
      ratelimit: '"api";r=0;t=30',
      "x-ratelimit-limit": "2",
    });
  });
}

function clients(start) {
  it("neither charges nor denies an exempt request", async () => {
    const exempt = async (request) => user(request) === "monitor";
    const { statuses } = await start({ policy: "api", cost: 2, exempt });
    const monitor = { user: "monitor" };
    expect(await statuses(monitor, {}, {}, monitor)).toEqual([200, 200, 429, 200]);
  });

  it("reads no forwarding header unless a proxy is trusted", async () => {
    const { statuses } = await start({ policy: "api", cost: 2 });
    expect(await statuses(from("203.0.113.1"), from("203.0.113.2"))).toEqual([200, 429]);
  });

  it.each([
    [{}, from("192.0.2.1, 203.0.113.7:5001"), "203.0.113.7"],
    [{}, from("junk"), local],
    [{}, from("203.0.113.7,".repeat(500)), local],
    [{ ipv6Prefix: 48 }, from("[2001:db8:0:1ff::1]:443"), "2001:db8::/48"],
    [{ forwardedHeader: "X-Real-IP" }, { "x-real-ip": "203.0.113.9" }, "203.0.113.9"],
  ])("finds the client behind a trusted proxy (%#)", async (options, headers, key) => {
    const { get, limiter } = await start({ policy: "api", trustProxy: 1, ...options });
    await get("/", headers);
    expect((await limiter.peek("api", key)).remaining).toBe(1);
  });
}

function hooks(start) {
  it("counts only failed logins", async () => {
    const cancelWhen = (_, response) => (response.statusCode ?? response.status) < 400;
    const { statuses, limiter } = await start({ policy: "api", cancelWhen });
    for (const path of ["/200", "/200", "/200", "/401", "/200"]) {
      expect(await statuses(path)).toEqual([Number(path.slice(1))]);
    }
    await expect.poll(async () => (await limiter.peek("api", local)).remaining).toBe(1);
    expect(await statuses("/401", "/200")).toEqual([401, 429]);
  });

  it("keeps the charge and the response when cancelWhen fails", async () => {
    const [failure, onError] = [new Error("broken"), vi.fn()];
    const cancelWhen = () => Promise.reject(failure);
    const { statuses } = await start({ policy: "api", cost: 2, cancelWhen, onError });
    expect(await statuses("/", "/")).toEqual([200, 429]);
    expect(onError.mock.calls).toEqual([[failure]]);
  });

  it("reports a denial, and sends the server's own body", async () => {
    const onDenied = vi.fn();
    const body = (request, { status }) => (user(request) ? "Später" : { code: status });
    const { get } = await start({ policy: "api", cost: 2, onDenied, body });
    await get();
    expect(onDenied).not.toHaveBeenCalled();
    const [json, text] = [await get(), await get("/", { user: "a" })];
    expect([json.status, json.body, text.body]).toEqual([429, '{"code":429}', "Später"]);
    expect(json.headers["content-type"]).toMatch(/^application\/json/);
    expect(text.headers["content-type"]).toMatch(/^text\/plain/);
    expect(onDenied.mock.calls[0][1]).toMatchObject({
      status: 429,
      address: local,
      retryAfterSeconds: 60,
      decision: { reason: "limited" },
      violated: [{ policy: "api", key: local, cost: 2 }],
    });
  });
}

function failures(start) {
  const raise = (thrown) => () => {
    throw thrown;
  };
  const own = Object.assign(new Error("broken"), { code: "own" });

  it.each([
    ["a key that throws", { key: raise(own) }, "own", 1],
    ["a key that rejects", { key: () => Promise.reject(own) }, "own", 1],
    ["a rejection with nothing", { key: () => Promise.reject() }, "callback_failed", 1],
    ['a thrown "route"', { cost: raise("route") }, "callback_failed", 1],
    ["a missing key", { key: user }, "invalid_key", 1],
    ["a missing cost", { cost: () => undefined }, "invalid_cost", 1],
    ["a negative cost", { cost: () => -1 }, "invalid_cost", 1],
    ["a name with a header in it", { policy: () => 'api"\r\nX: 1' }, "unknown_policy"],
    ["no limits", { policy: undefined, limits: () => [] }, "invalid_option"],
    ["an exemption that throws", { exempt: raise(own) }, "own", 1],
    ["an exemption that is text", { exempt: () => "false" }, "invalid_option", 1],
    ["an audit that rejects", { cost: 3, onDenied: () => Promise.reject(own) }, "own"],
    ["a body that is a number", { cost: 3, body: () => 429 }, "invalid_option"],
  ])("gives %s to the error handler, and serves nothing", async (_, options, code, cost = 0) => {
    const { statuses, served, errors, limiter } = await start({ policy: "api", ...options });
    expect(await statuses("/")).toEqual([500]);
    expect([served, errors.map((error) => error.code)]).toEqual([[], [code]]);
    expect((await limiter.peek("api", local)).used).toBe(cost);
  });

  it("charges a request that a function fails on to its address alone, for good", async () => {
    const { statuses, limiter } = await start({
      limits: [{ policy: "pro", key: user }, { policy: "day", key: "victim" }, { policy: "api" }],
      cancelWhen: () => true,
    });
    expect(await statuses("/", "/", "/")).toEqual([500, 500, 429]);
    const others = [await limiter.peek("pro", local), await limiter.peek("day", "victim")];
    expect(others.map(({ used }) => used)).toEqual([0, 0]);
  });
}
