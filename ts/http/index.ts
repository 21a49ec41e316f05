// cresset/http: either limiter in front of node:http, Express, Fastify, Hono, Koa, NestJS and
// handlers of the Fetch API.

export { CressetError } from "../error.ts";
export { type AddressKeyOptions, addressKey } from "./address.ts";
export type { HttpLimiter, RateLimited, RequestCheck } from "./check.ts";
export { type ClientKey, type ClientKeyOptions, clientKey } from "./client-key.ts";
export type { HttpDenial } from "./denial.ts";
export { emailKey } from "./email.ts";
export {
  type FastifyRateLimitOptions,
  type FastifyReplyLike,
  type FastifyRequestLike,
  fastifyRateLimit,
} from "./fastify.ts";
export { type FetchRateLimitOptions, fetchRateLimit } from "./fetch.ts";
export type { HeaderSet } from "./headers.ts";
export { type HonoContextLike, honoRateLimit } from "./hono.ts";
export { type KoaContextLike, koaRateLimit } from "./koa.ts";
export { type Middleware, rateLimit } from "./node.ts";
export type { Limit, MiddlewareOptions, PerRequest, RateLimitOptions } from "./options.ts";
export type { StoreLimiter, StoreOptions } from "./store-counter.ts";
export {
  type ExpressRateLimitHits,
  type ExpressRateLimitStore,
  expressRateLimitStore,
} from "./store-express.ts";
export { type FastifyRateLimitStore, fastifyRateLimitStore } from "./store-fastify.ts";
export { type NestThrottlerStorage, nestThrottlerStorage } from "./store-nest.ts";
export type { TrustProxy } from "./trust.ts";
