// Each middleware in its framework on a loopback port, behind one interface.

import { once } from "node:events";
import fastifyRateLimit from "@fastify/rate-limit";
import { expressRateLimitStore, fastifyRateLimitStore } from "cresset/http";
import express from "express";
import { rateLimit } from "express-rate-limit";
import Fastify from "fastify";
import { onTestFinished } from "vitest";

export const hourMs = 3_600_000;
const keyGenerator = (request) => request.headers["x-user"];

function clientOf(server) {
  const url = `http://127.0.0.1:${server.address().port}`;
  async function get(path = "/", user = "ann") {
    const response = await fetch(url + path, { headers: { "x-user": user } });
    const { status, headers } = response;
    return { status, headers: Object.fromEntries(headers), body: await response.text() };
  }
  async function statuses(count: number, path?: string, user?: string) {
    const seen: number[] = [];
    while (seen.length < count) seen.push((await get(path, user)).status);
    return seen;
  }
  return { get, statuses };
}

/** Without `storeOptions`, the middleware keeps its own store. `/404` fails. */
export async function startExpress(storeOptions, { max = 2, window = hourMs, ...rest } = {}) {
  const store = storeOptions && expressRateLimitStore(storeOptions);
  const logged: unknown[] = [];
  const logger = { warn: (error) => logged.push(error), error: (error) => logged.push(error) };
  const options = { limit: max, windowMs: window, store, keyGenerator, logger };
  const middleware = rateLimit({ ...options, ...rest });
  const app = express().use(middleware);
  const server = app.get("/", (_, response) => response.send("ok")).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => {
    server.close().closeAllConnections();
    store?.shutdown();
  });
  return { ...clientOf(server), middleware, logged };
}

export async function startFastify(
  storeOptions,
  { max = 2, window = hourMs, routes = (_app) => {}, ...rest } = {},
) {
  const store = storeOptions && fastifyRateLimitStore(storeOptions);
  const app = Fastify({ forceCloseConnections: true });
  onTestFinished(() => app.close());
  await app.register(fastifyRateLimit, { max, timeWindow: window, store, keyGenerator, ...rest });
  routes(app.get("/", () => "ok"));
  await app.listen({ port: 0, host: "127.0.0.1" });
  return clientOf(app.server);
}

export const frameworks = [
  { name: "express-rate-limit", start: startExpress, passOnError: { passOnStoreError: true } },
  { name: "@fastify/rate-limit", start: startFastify, passOnError: { skipOnError: true } },
];
