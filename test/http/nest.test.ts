import "reflect-metadata";
import { Controller, Get, Module } from "@nestjs/common";
import { APP_GUARD, NestFactory } from "@nestjs/core";
import { ThrottlerGuard, ThrottlerModule, ThrottlerStorageService } from "@nestjs/throttler";
import { nestThrottlerStorage } from "cresset/http";
import { Limiter } from "cresset/limiter";
import { RedisLimiter } from "cresset/redis";
import { expect, it, onTestFinished, vi } from "vitest";
import { connect, describeRedis, startRedis } from "../support/redis.ts";
import { listen } from "./adapters-servers.ts";

function open() {
  const limiter = new Limiter({ policies: {}, capacity: 100, clock: () => Date.now() });
  onTestFinished(() => limiter.close());
  return limiter;
}

async function start(storage, ...throttlers) {
  class Site {
    root() {
      return "served";
    }
  }
  Get()(Site.prototype, "root", Object.getOwnPropertyDescriptor(Site.prototype, "root"));
  Controller()(Site);
  class App {}
  const providers = [{ provide: APP_GUARD, useClass: ThrottlerGuard }];
  const imports = [ThrottlerModule.forRoot({ throttlers, storage })];
  Module({ imports, controllers: [Site], providers })(App);
  const app = await (await NestFactory.create(App, { logger: false, abortOnError: false })).init();
  return { app, ...(await listen(app.getHttpServer())) };
}

/** Each step is the seconds to wait before a hit, under a limit of 2 in a minute. */
async function expectBuiltInAnswers(limiter) {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  const storages = [new ThrottlerStorageService(), nestThrottlerStorage({ limiter })];
  onTestFinished(() => storages[0].onApplicationShutdown());
  for (const [limit, blockMs, steps] of [
    [2, 60_000, [0, 0, 10, 20, 39, 1, 0, 0]],
    [2, 5000, [0, 0, 1, 2, 3, 0, 0]],
    [2, 300_000, [0, 0, 0, 100, 199, 1, 0, 0]],
    [2, 0, [0, 0, 10, 20, 30, 0, 0]],
    [0, 60_000, [0, 0]],
    [Infinity, 60_000, [0, 0, 0]],
  ]) {
    const seen = [[], []];
    for (const seconds of steps) {
      vi.setSystemTime(Date.now() + seconds * 1000);
      for (const [index, storage] of storages.entries()) {
        const hit = await storage.increment(`${limit} ${blockMs}`, 60_000, limit, blockMs, "a");
        seen[index].push(hit.isBlocked ? `wait ${hit.timeToBlockExpire}` : hit.totalHits);
      }
    }
    expect(seen[1], `${limit} with a block of ${blockMs}`).toEqual(seen[0]);
  }
}

it("counts and blocks as Nest's own storage does", () => expectBuiltInAnswers(open()));

describeRedis("on Redis", () => {
  it("counts and blocks as Nest's own storage does", async () => {
    const server = await startRedis();
    const { client, close } = await connect(server);
    const limiter = new RedisLimiter({
      client,
      policies: {},
      timeout: "20s",
      clock: () => Date.now(),
    });
    onTestFinished(async () => {
      limiter.close();
      await close();
      await server.close();
    });
    await expectBuiltInAnswers(limiter);
  });
});

it("shares the counts of named throttlers between two applications", async () => {
  const limiter = open();
  const throttlers = [
    { ttl: 60_000, limit: 2, blockDuration: 90_000 },
    { name: "long", ttl: 3_600_000, limit: () => 10 },
  ];
  const one = await start(nestThrottlerStorage({ limiter }), ...throttlers);
  const other = await start(nestThrottlerStorage({ limiter }), ...throttlers);
  expect((await one.get()).headers).toMatchObject({
    "x-ratelimit-remaining": "1",
    "x-ratelimit-reset": "60",
    "x-ratelimit-remaining-long": "9",
  });
  expect(await other.statuses("/")).toEqual([200]);
  expect(await one.get()).toMatchObject({ status: 429, headers: { "retry-after": "90" } });
});

it("answers 503 when the store cannot count, and is shut down with the application", async () => {
  const limiter = open();
  vi.spyOn(limiter, "check").mockReturnValue({ allowed: false, reason: "store_error" });
  const storage = nestThrottlerStorage({ limiter });
  const shutdown = vi.spyOn(storage, "onApplicationShutdown");
  const { app, statuses } = await start(storage, { ttl: 1000, limit: 1 });
  expect(await statuses("/")).toEqual([503]);
  await app.close();
  expect(shutdown).toHaveBeenCalled();
});
