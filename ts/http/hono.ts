// Hono middleware. Its types name only what it uses, so that they fit any version of Hono.

import type { IncomingMessage, ServerResponse } from "node:http";
import { asError, Gate, type Verdict } from "./gate.ts";
import type { HeaderTarget } from "./headers.ts";
import { checkOptions, type MiddlewareOptions, type RateLimitOptions } from "./options.ts";
import type { Slots } from "./slots.ts";

/** The part of Hono's `Context` that needs no annotation. */
export interface HonoContextLike {
  readonly env: unknown;
  readonly req: { method: string; path: string; header(name: string): string | undefined };
  res: Response;
  header(name: string, value: string): void;
  body(text: string, status: 429 | 503, headers: Record<string, string>): Response;
}

/** What @hono/node-server puts in `env`. */
type Bindings = { incoming?: IncomingMessage; outgoing?: ServerResponse; server?: Bindings };

/** What every context has, and a user's function need not see. */
type Internals = { req: { raw: Request }; set?(name: string, value: unknown): void };

/**
 * Limits the routes that are added after it. Its functions get Hono's context as the request.
 *
 * @throws CressetError `invalid_option`, `unknown_policy`, `invalid_key`, `invalid_cost` or
 * `invalid_limit`.
 * @example
 * app.use(honoRateLimit({ limiter, policy: "api" }));
 */
export function honoRateLimit<
  Context extends HonoContextLike = HonoContextLike,
  Name extends string = string,
>(
  options: RateLimitOptions<Context, Response, Name>,
): (context: Context, next: () => Promise<void>) => Promise<void>;
/** The same, where a key may be a number. */
export function honoRateLimit<
  Context extends HonoContextLike = HonoContextLike,
  Name extends string = string,
>(
  options: MiddlewareOptions<Context, Response, Name>,
): (context: Context, next: () => Promise<void>) => Promise<void>;
export function honoRateLimit<Context extends HonoContextLike>(
  options: MiddlewareOptions<Context, Response>,
): (context: Context, next: () => Promise<void>) => Promise<void> {
  checkOptions(options, "honoRateLimit");
  const gate = new Gate<Context, Response>(options);
  return async function rateLimit(context, next) {
    let verdict: Verdict | undefined;
    try {
      const peer = bindingsOf(context)?.incoming?.socket.remoteAddress;
      const address = gate.addressOf(peer, (name) => context.req.header(name));
      verdict = await gate.decide(context, address);
    } catch (thrown) {
      throw asError(thrown);
    }
    if (verdict === undefined) return next();
    const { reply, held, slots } = verdict;
    (context as unknown as Internals).set?.("rateLimit", verdict.decision);
    if (slots !== undefined) await runHolding(slots, context, next);
    else if (reply === undefined) await next();
    else
      context.res = context.body(reply.body, reply.status, { "Content-Type": reply.contentType });
    // Only now, because a route that makes its own Response drops the headers set before it.
    gate.writeHeaders(headersOf(context), verdict);
    if (held !== undefined) await gate.settle(held, context, context.res);
  };
}

function bindingsOf({ env }: HonoContextLike): Bindings | undefined {
  const bindings = env as Bindings | undefined;
  return bindings?.incoming ? bindings : bindings?.server;
}

/** Node's own response tells when it has ended. On another server, only its body does. */
async function runHolding(slots: Slots, context: HonoContextLike, next: () => Promise<void>) {
  const { incoming, outgoing } = bindingsOf(context) ?? {};
  const { raw } = (context as unknown as Internals).req;
  const isNode = incoming !== undefined && outgoing !== undefined;
  try {
    if (isNode ? slots.holdUntilClosed(incoming.socket, outgoing) : slots.holdUntilAborted(raw)) {
      await next();
    } else {
      context.res = new Response(null, { status: 499 });
    }
    if (isNode) return;
    const response = slots.holdUntilRead(raw, context.res);
    if (response !== context.res) context.res = response;
  } catch (thrown) {
    slots.release();
    throw thrown;
  }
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
