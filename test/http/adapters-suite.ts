// What every adapter must do with every limiter. Time stands still unless a test moves it.

import { describe, expect, it, vi } from "vitest";
import { frameworkNames, headerOf, startSite } from "./adapters-servers.ts";

const policies = {
  api: { limit: 2, window: "1m" },
  pro: { limit: 4, window: "1m" },
  day: { limit: 3, window: "1d", algorithm: "fixed-window" },
  fast: { limit: 10, window: "100ms" },
  trial: { limit: 1, window: "1m", shadow: true },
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

    for (const group of [quotas, limits, plans, shadows, clients, hooks, failures])
      group(start, framework);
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

function plans(start) {
  it("takes a customer's own limit as a driver gives it, and keeps its usage", async () => {
    const rows = ["3", 100n, null];
    const limit = async () => rows.shift();
    const { get, limiter } = await start({ policy: "day", key: () => 7, limit, headers: both });
    const told = async () => {
      const { headers } = await get();
      return [headers["ratelimit-policy"], headers.ratelimit, headers["x-ratelimit-limit"]];
    };
    expect(await told()).toEqual(['"day";q=3;w=86400', '"day";r=2;t=86400', "3"]);
    expect(await told()).toEqual(['"day";q=100;w=86400', '"day";r=98;t=86400', "100"]);
    expect(await told()).toEqual(['"day";q=3;w=86400', '"day";r=0;t=86400', "3"]);
    expect((await limiter.peek("day", "7")).used).toBe(3);
  });

  it("tells an unlimited customer of no quota, and a closed one of no time", async () => {
    const { get } = await start({ policy: "api", cost: 3, limit: user, headers: both });
    const unlimited = await get("/", { user: "unlimited" });
    expect([unlimited.status, quotaHeaders(unlimited)]).toEqual([200, []]);
    const { status, headers, body } = await get("/", { user: "closed" });
    expect([status, JSON.parse(body).detail]).toEqual([429, "The client has no quota."]);
    expect(headers).toMatchObject({ "ratelimit-policy": '"api";q=0;w=60', ratelimit: '"api";r=0' });
    expect([headers["retry-after"], headers["x-ratelimit-reset"]]).toEqual([undefined, undefined]);
  });
}

function shadows(start) {
  it("counts under a shadow policy, and shows the client nothing", async () => {
    const { get, limiter } = await start({ policy: "trial", headers: both });
    const answers = [await get(), await get()];
    expect(answers.map(({ status }) => status)).toEqual([200, 200]);
    expect(answers.flatMap(quotaHeaders)).toEqual([]);
    expect(limiter.policyCounts().find(({ policy }) => policy === "trial").shadowDenied).toBe(1);
  });

  it("enforces and reports the other limits, even where a shadow's key fails", async () => {
    const [limits, onError] = [[{ policy: "trial", key: user }, { policy: "api" }], vi.fn()];
    const { get, statuses } = await start({ limits, headers: both, onError });
    expect((await get("/", { user: "a" })).headers).toMatchObject({
      "ratelimit-policy": '"api";q=2;w=60',
      "x-ratelimit-remaining": "1",
    });
    expect(await statuses({}, { user: "a" })).toEqual([200, 429]);
    expect(onError.mock.calls).toMatchObject([[{ code: "invalid_key" }]]);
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

function failures(start, framework) {
  // A fetch handler has no error handler that would read a status, so its wrapper answers 400.
  const badStatus = framework === "fetch" ? 400 : 500;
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
    ["a limit of 0", { limit: () => 0 }, "invalid_limit", 1],
    ["a name with a header in it", { policy: () => 'api"\r\nX: 1' }, "unknown_policy"],
    ["no limits", { policy: undefined, limits: () => [] }, "invalid_option"],
    ["an exemption that throws", { exempt: raise(own) }, "own", 1],
    ["an exemption that is text", { exempt: () => "false" }, "invalid_option", 1],
    ["an audit that rejects", { cost: 3, onDenied: () => Promise.reject(own) }, "own"],
    ["a body that is a number", { cost: 3, body: () => 429 }, "invalid_option"],
  ])("gives %s to the error handler, and serves nothing", async (_, options, code, cost = 0) => {
    const { statuses, served, errors, limiter } = await start({ policy: "api", ...options });
    const status = /^invalid_(key|cost)$/.test(code) ? badStatus : 500;
    expect([await statuses("/"), served]).toEqual([[status], []]);
    expect(errors.map((error) => error.code)).toEqual(status === 500 ? [code] : []);
    expect((await limiter.peek("api", local)).used).toBe(cost);
  });

  it("charges a request that a function fails on to its address alone, for good", async () => {
    const { statuses, limiter } = await start({
      limits: [{ policy: "pro", key: user }, { policy: "day", key: "victim" }, { policy: "api" }],
      cancelWhen: () => true,
    });
    expect(await statuses("/", "/", "/")).toEqual([badStatus, badStatus, 429]);
    const others = [await limiter.peek("pro", local), await limiter.peek("day", "victim")];
    expect(others.map(({ used }) => used)).toEqual([0, 0]);
  });
}
