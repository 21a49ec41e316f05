// Hono middleware. Its types name only what it uses, so that they fit any version of Hono.

import type { IncomingMessage } from "node:http";
import { asError, Gate, type Verdict } from "./gate.ts";
import type { HeaderTarget } from "./headers.ts";
import { checkOptions, type RateLimitOptions } from "./options.ts";

/** The part of Hono's `Context` that needs no annotation. */
export interface HonoContextLike {
  readonly env: unknown;
  readonly req: { method: string; path: string; header(name: string): string | undefined };
  res: Response;
  header(name: string, value: string): void;
  body(text: string, status: 429 | 503, headers: Record<string, string>): Response;
}

/** What @hono/node-server puts in `env`. */
type Bindings = { incoming?: IncomingMessage; server?: Bindings };

/**
 * Limits the routes that are added after it. Its functions get Hono's context as the request.
 *
 * @throws CressetError `invalid_option`, `unknown_policy`, `invalid_key` or `invalid_cost`.
 * @example
 * app.use(honoRateLimit({ limiter, policy: "api" }));
 */
export function honoRateLimit<
  Context extends HonoContextLike = HonoContextLike,
  Name extends string = string,
>(
  options: RateLimitOptions<Context, Response, Name>,
): (context: Context, next: () => Promise<void>) => Promise<void> {
  checkOptions(options, "honoRateLimit");
  const gate = new Gate<Context, Response>(options);
  return async function rateLimit(context, next) {
    let verdict: Verdict | undefined;
    try {
      const address = gate.addressOf(socketAddress(context), (name) => context.req.header(name));
      verdict = await gate.decide(context, address);
    } catch (thrown) {
      throw asError(thrown);
    }
    if (verdict === undefined) return next();
    const { reply, held } = verdict;
    if (reply === undefined) await next();
    else
      context.res = context.body(reply.body, reply.status, { "Content-Type": reply.contentType });
    // Only now, because a route that makes its own Response drops the headers set before it.
    gate.writeHeaders(headersOf(context), verdict);
    if (held !== undefined) await gate.settle(held, context, context.res);
  };
}

function socketAddress({ env }: HonoContextLike): string | undefined {
  const bindings = env as Bindings | undefined;
  return (bindings?.incoming ?? bindings?.server?.incoming)?.socket.remoteAddress;
}

function headersOf(context: HonoContextLike): HeaderTarget {
  return {
    getHeader: (name) => context.res.headers.get(name) ?? undefined,
    setHeader(name, value) {
      try {
        context.res.headers.set(name, value);
      } catch {
        // The headers of a fetched response are immutable. Hono copies it, at the cost of a stream.
        context.header(name, value);
      }
    },
  };
}
