import { fork } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { expressRateLimitStore, fastifyRateLimitStore } from "cresset/http";
import { Limiter } from "cresset/limiter";
import { describe, expect, onTestFinished, test } from "vitest";
import { scratchFile } from "../limiter/file-scratch.ts";
import { failureOf } from "../support/failure.ts";
import { frameworks, hourMs, startExpress, startFastify } from "./stores-apps.ts";
import { describeStores } from "./stores-suite.ts";

const smallLimiter = (capacity = 100) => new Limiter({ policies: {}, capacity });

describeStores((options) => new Limiter({ ...options, capacity: 100 }));

describe.each(frameworks)("$name", ({ name, start, passOnError }) => {
  test("four cluster workers with a limit of 10 admit 10 in all, which outlasts them", async () => {
    const file = scratchFile();
    for (const admitted of [10, 0]) {
      const primary = fork(join(import.meta.dirname, "stores-cluster.js"), [name, file], {
        execArgv: [],
      });
      // Workers leave when their primary does.
      onTestFinished(() => void primary.kill());
      const [port] = await Promise.race([once(primary, "message"), once(primary, "exit")]);
      expect(primary.exitCode).toBeNull();
      const ask = async () => {
        const [response] = await once(get({ host: "127.0.0.1", port, agent: false }), "response");
        return response.resume();
      };
      const responses = await Promise.all(Array.from({ length: 40 }, ask));
      expect(responses.map(({ statusCode }) => statusCode).sort()).toEqual(
        Array(40).fill(429).fill(200, 0, admitted),
      );
      expect(new Set(responses.map(({ headers }) => headers.worker)).size).toBeGreaterThan(1);
      primary.kill();
    }
  });

  test("a full table is a 503, or passes if the middleware is told so", async () => {
    const limiter = new Limiter({ policies: { own: { limit: 1, window: "1h" } }, capacity: 1 });
    for (let key = 0; limiter.check("own", `${key}`).allowed; key++);
    expect(await (await start({ limiter })).statuses(1)).toEqual([503]);
    expect(await (await start({ limiter }, passOnError)).statuses(1)).toEqual([200]);
  });

  test("a closed limiter reaches the error handler", async () => {
    const limiter = smallLimiter();
    const app = await start({ limiter });
    limiter.close();
    expect(await app.statuses(1)).toEqual([500]);
  });
});

test("a key that is being denied outlasts a flood of keys seen once", async () => {
  const time = { ms: 0 };
  const limiter = new Limiter({ policies: {}, capacity: 100, clock: () => time.ms++ });
  const store = expressRateLimitStore({ limiter });
  store.init({ windowMs: hourMs, limit: 1 });
  await store.increment("denied");
  await store.increment("denied");
  for (let key = 0; key < 20_000; key++) await store.increment(`${key}`);
  expect(limiter.stats().evictions).toBeGreaterThan(19_000);
  expect((await store.increment("denied")).totalHits).toBe(3);
});

test("a hit past what can be counted is denied under any limit", async () => {
  const limiter = smallLimiter();
  const app = await startExpress({ limiter, name: "n" }, { max: 1e12 });
  limiter.check(`express-rate-limit.${hourMs}`, `["n",${hourMs}]ann`, 2 ** 26 - 1);
  expect(await app.statuses(2)).toEqual([200, 429]);
});

test.each([0, 800 * 24 * hourMs])("a window of %d lets no request through", async (window) => {
  const app = await startExpress({ limiter: smallLimiter() }, { window });
  expect(app.logged).toMatchObject([{ code: "invalid_policy" }]);
  expect(await app.statuses(1)).toEqual([500]);
  const starting = startFastify({ limiter: smallLimiter() }, { window });
  await expect(starting).rejects.toMatchObject({ code: "invalid_policy" });
});

test("computed windows cannot use up a table's policy names", async () => {
  const Store = fastifyRateLimitStore({ limiter: smallLimiter() });
  const store = new Store({ timeWindow: () => 1 });
  const errorOf = (windowMs) => new Promise((resolve) => store.incr("key", resolve, windowMs, 1));
  for (let windowMs = 1; windowMs <= 256; windowMs++) expect(await errorOf(windowMs)).toBeNull();
  expect(await errorOf(257)).toMatchObject({ code: "too_many_policies" });
  expect(await errorOf(256)).toBeNull();
});

test("shutdown closes the store's own file, and no limiter of the caller's", async () => {
  const [own, lent] = [{ file: scratchFile() }, { limiter: smallLimiter() }].map((options) => {
    const store = expressRateLimitStore(options);
    store.init({ windowMs: hourMs });
    store.shutdown();
    return store;
  });
  await expect(own.increment("key")).rejects.toMatchObject({ code: "closed" });
  expect((await lent.increment("key")).totalHits).toBe(1);
});

test("a store that no middleware was given says so", async () => {
  const store = expressRateLimitStore({ limiter: smallLimiter() });
  await expect(store.increment("key")).rejects.toThrow("init()");
});

test.each([expressRateLimitStore, fastifyRateLimitStore])("%o refuses bad options", (create) => {
  const [file, limiter] = [scratchFile(), smallLimiter()];
  const refused = [{}, { file: "" }, { file, capacity: 0 }, { file, prefix: "a" }];
  refused.push({ file, name: "" }, { file, name: 1 }, { file, name: "a".repeat(257) });
  refused.push({ limiter: {} }, { limiter: null }, { limiter, file }, { limiter, capacity: 1 });
  for (const options of refused) {
    expect(failureOf(() => create(options)).code).toBe("invalid_option");
  }
  expect(existsSync(file)).toBe(false);
});
