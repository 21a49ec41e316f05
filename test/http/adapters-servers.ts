// The same small site in each framework, on loopback, behind one limit for each set of options.

import { once } from "node:events";
import { createServer } from "node:http";
import { createAdaptorServer } from "@hono/node-server";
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
import { onTestFinished } from "vitest";

/** `serve(path)` gives the route's status, and `fail(error)` is the framework's error handler. */
const frameworks = {
  "node:http": (stack, serve, fail) => {
    const limits = stack.map(rateLimit);
    return createServer(function run(request, response, index = 0) {
      if (index === limits.length) return response.writeHead(serve(request.url)).end("served");
      limits[index](request, response, (error) => {
        if (error) response.writeHead(fail(error)).end();
        else run(request, response, index + 1);
      });
    });
  },
  Express: (stack, serve, fail) => {
    const app = express().use(stack.map(rateLimit));
    app.use((request, response) => response.status(serve(request.url)).send("served"));
    app.use((error, _request, response, _next) => response.status(fail(error)).end());
    return createServer(app);
  },
  Fastify: async (stack, serve, fail) => {
    const app = Fastify();
    app.setErrorHandler((error, _, reply) => reply.code(fail(error)).send());
    for (const options of stack) app.register(fastifyRateLimit, options);
    app.all("/*", (request, reply) => reply.code(serve(request.url)).send("served"));
    return (await app.ready()).server;
  },
  Hono: (stack, serve, fail) => {
    const app = new Hono().use(...stack.map(honoRateLimit));
    app.all("*", ({ req }) => new Response("served", { status: serve(req.path) }));
    app.onError((error, context) => context.body(null, fail(error)));
    return honoServer(app);
  },
  Koa: (stack, serve, fail) => {
    const app = new Koa().use((context, next) =>
      next().catch((error) => Object.assign(context, { status: fail(error) })),
    );
    for (const options of stack) app.use(koaRateLimit(options));
    app.use((context) => Object.assign(context, { status: serve(context.path), body: "served" }));
    return createServer(app.callback());
  },
  fetch: (stack, serve, fail) => {
    const route = ({ url }) => new Response("served", { status: serve(new URL(url).pathname) });
    const limit = (inner, options) => fetchRateLimit({ socketAddress, ...options }, inner);
    const handler = stack.reduceRight(limit, route);
    const answer = (error) => new Response(null, { status: fail(error) });
    return honoServer({ fetch: (request, env) => handler(request, env).catch(answer) });
  },
};

export const frameworkNames = Object.keys(frameworks);

export function socketAddress(_request, { incoming }) {
  return incoming.socket.remoteAddress;
}

export function honoServer(app) {
  return createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false });
}

/** A path such as /401 is answered with that status, and any other with 200. */
export async function startSite(framework, ...stack) {
  const [served, errors] = [[], []];
  const serve = (path) => served.push(path) && (Number(path.slice(1)) || 200);
  const fail = (error) => errors.push(error) && 500;
  return { served, errors, ...(await listen(await frameworks[framework](stack, serve, fail))) };
}

export async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  const get = async (path = "/", headers = {}, init = {}) => {
    const response = await fetch(url + path, { headers, ...init });
    const { status } = response;
    return { status, headers: Object.fromEntries(response.headers), body: await response.text() };
  };
  /** Each request is a path, or the headers for a request of the root. */
  const statuses = async (...requests) => {
    const all = [];
    for (const one of requests)
      all.push(await (typeof one === "string" ? get(one) : get("/", one)));
    return all.map(({ status }) => status);
  };
  return { url, get, statuses };
}

export function headerOf(request, name) {
  if (request instanceof Request) return request.headers.get(name) ?? undefined;
  return request.req?.header?.(name) ?? request.headers?.[name];
}
