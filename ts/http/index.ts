// cresset/http: either limiter in front of node:http, Express, Fastify and Hono.

export { CressetError } from "../error.ts";
export { type AddressKeyOptions, addressKey } from "./address.ts";
export { type ClientKey, type ClientKeyOptions, clientKey } from "./client-key.ts";
export type { HttpDenial } from "./denial.ts";
export { emailKey } from "./email.ts";
export {
  type FastifyRateLimitOptions,
  type FastifyReplyLike,
  type FastifyRequestLike,
  fastifyRateLimit,
} from "./fastify.ts";
export type { HeaderSet } from "./headers.ts";
export { type HonoContextLike, honoRateLimit } from "./hono.ts";
export type { RequestCheck } from "./limits.ts";
export { type Middleware, rateLimit } from "./node.ts";
export type { HttpLimiter, Limit, PerRequest, RateLimitOptions } from "./options.ts";
export type { StoreLimiter, StoreOptions } from "./store-counter.ts";
export {
  type ExpressRateLimitHits,
  type ExpressRateLimitStore,
  expressRateLimitStore,
} from "./store-express.ts";
export { type FastifyRateLimitStore, fastifyRateLimitStore } from "./store-fastify.ts";
export type { TrustProxy } from "./trust.ts";
