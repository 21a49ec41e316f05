// Compiled, never run, by adapters-types.test.ts: the adapters under each framework's own types.

import { createServer } from "node:http";
import type { ThrottlerStorage } from "@nestjs/throttler";
import {
  fastifyRateLimit,
  fetchRateLimit,
  honoRateLimit,
  koaRateLimit,
  nestThrottlerStorage,
  type RateLimited,
  rateLimit,
} from "cresset/http";
import { Limiter } from "cresset/limiter";
import type { RedisLimiter } from "cresset/redis";
import express, { type Request } from "express";
import Fastify, { type FastifyReply, type FastifyRequest } from "fastify";
import { type Context, Hono } from "hono";
import Koa from "koa";

const policy = { limit: 1, window: "1m" };
const limiter = new Limiter({ policies: { api: policy, pro: policy } });

const limit = rateLimit({ limiter, policy: "api", exempt: (request) => request.url === "/" });
createServer((request, response) => limit(request, response, () => response.end()));

express()
  .use(limit)
  .use(rateLimit({ limiter, policy: "api", key: (request: Request) => request.path }))
  .post(
    "/",
    rateLimit({
      limiter,
      limits: [{ policy: "api" }, { policy: async ({ url }) => (url === "/" ? "api" : "pro") }],
    }),
  );

Fastify()
  .register(fastifyRateLimit, { limiter, policy: "api", key: (request) => request.url })
  .register(fastifyRateLimit, {
    limiter,
    limits: [{ policy: "api", key: (request: FastifyRequest) => request.hostname }],
    cancelWhen: (_, reply: FastifyReply) => reply.elapsedTime < 1,
  });

new Hono<{ Variables: { user: string } }>()
  .use(honoRateLimit({ limiter, policy: "api", key: (context) => context.req.path }))
  .use("/a", honoRateLimit({ limiter, policy: "api", key: (c: Context) => c.get("user") }))
  .get("/", honoRateLimit({ limiter, policy: "api" }), (context) => context.text(""));

const plan = { key: () => 7, limit: async () => "100" };
express().get(
  "/",
  rateLimit({ limiter, policy: "api", ...plan }),
  (request: Request & RateLimited) => request.rateLimit?.used,
);
Fastify()
  .register(fastifyRateLimit, { limiter, limits: [{ policy: "api", ...plan }] })
  .get(
    "/",
    { config: { rateLimit: { max: 5 } } },
    (request: FastifyRequest & RateLimited) => request.rateLimit?.used,
  );
new Hono<{ Variables: RateLimited }>()
  .use(honoRateLimit({ limiter, policy: "api", ...plan }))
  .get("/", (context) => context.json(context.get("rateLimit")?.used ?? 0));
new Koa<RateLimited>()
  .use(koaRateLimit({ limiter, policy: "api", key: (context) => context.path }))
  .use(koaRateLimit({ limiter, policy: "api", key: (context: Koa.Context) => context.hostname }))
  .use((context) => context.state.rateLimit?.used satisfies number | undefined);

type Fetched = globalThis.Request;
type Bun = { requestIP(request: Fetched): { address: string } | null };
fetchRateLimit(
  { limiter, policy: "api", socketAddress: (request, bun: Bun) => bun.requestIP(request)?.address },
  (request) => Response.json(request.rateLimit?.remaining),
) satisfies (request: Fetched, server: Bun) => Promise<Response>;
type Next = Fetched & { nextUrl: URL };
type Params = { params: Promise<{ id: string }> };
fetchRateLimit(
  { limiter, policy: "api", trustProxy: 1 },
  async (request: Next, { params }: Params) => Response.json([request.nextUrl, await params]),
) satisfies (request: Next, context: Params) => Promise<Response>;
nestThrottlerStorage({ limiter }) satisfies ThrottlerStorage;

declare const remote: RedisLimiter<"api">;
rateLimit({ limiter: remote, policy: "api" });
Fastify().register(fastifyRateLimit, { limiter: remote, policy: "api" });

// @ts-expect-error The limiter has no such policy.
rateLimit({ limiter, policy: "apy" });
// @ts-expect-error Nor in a list.
honoRateLimit({ limiter, limits: [{ policy: "apy" }] });
// @ts-expect-error A header may be missing, and undefined is no key.
rateLimit({ limiter, policy: "api", key: (request) => request.headers.authorization });
// @ts-expect-error The limiter is required.
Fastify().register(fastifyRateLimit, { policy: "api" });
