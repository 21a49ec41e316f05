// The Fastify plugin. Its types name only what it uses, so that they compile without Fastify.

import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { refusal } from "../refusal.ts";
import { after, attempt } from "./eventual.ts";
import { asError, Gate, type Verdict } from "./gate.ts";
import { addressOf } from "./node.ts";
import { checkOptions, type RateLimitOptions } from "./options.ts";

const hooks = ["onRequest", "preValidation", "preHandler"] as const;

/** The part of `FastifyRequest` that needs no annotation. */
export interface FastifyRequestLike {
  readonly method: string;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  readonly body: unknown;
  readonly socket: IncomingMessage["socket"];
  readonly routeOptions: { readonly url?: string | undefined };
}

export interface FastifyReplyLike {
  readonly statusCode: number;
  readonly sent: boolean;
  readonly raw: { once(event: "finish", listener: () => void): unknown };
  getHeader(name: string): unknown;
  header(name: string, value: string): unknown;
  code(status: number): unknown;
  send(body: string): unknown;
}

export interface FastifyRateLimitOptions
  extends RateLimitOptions<FastifyRequestLike, FastifyReplyLike> {
  /** `onRequest` by default. The later ones see the parsed body. */
  hook?: (typeof hooks)[number] | undefined;
}

type Hook = (
  request: FastifyRequestLike,
  reply: FastifyReplyLike,
  done: (error?: Error) => void,
) => void;

/**
 * Limits every route of the instance that registers it, with those of its plugins and its 404s.
 *
 * @throws (by rejecting) CressetError `invalid_option`, `unknown_policy`, `invalid_key` or
 * `invalid_cost`.
 * @example
 * await app.register(fastifyRateLimit, { limiter, policy: "api" });
 */
export async function fastifyRateLimit(
  fastify: { addHook(name: never, hook: never): unknown },
  options: FastifyRateLimitOptions,
): Promise<void> {
  checkOptions(options, "fastifyRateLimit", { hook: true });
  const { hook = "onRequest" } = options;
  if (!hooks.includes(hook)) throw refusal("invalid_option", "hook", hooks.join(", "), hook);
  // Fastify has an overload for each hook, and no one signature matches them all.
  fastify.addHook(hook as never, hookOf(new Gate(options)) as never);
}

// Without this the hook would stay in the plugin's own scope, which has no routes.
Object.assign(fastifyRateLimit, { [Symbol.for("skip-override")]: true });

function hookOf(gate: Gate<FastifyRequestLike, FastifyReplyLike>): Hook {
  /** Returns whether the request goes on. */
  function apply(request: FastifyRequestLike, response: FastifyReplyLike, verdict?: Verdict) {
    if (verdict === undefined) return true;
    if (response.sent) return false;
    const { reply, held } = verdict;
    const getHeader = (name: string): unknown => response.getHeader(name);
    gate.writeHeaders({ getHeader, setHeader: response.header.bind(response) }, verdict);
    if (held !== undefined) response.raw.once("finish", () => gate.settle(held, request, response));
    if (reply === undefined) return true;
    response.code(reply.status);
    response.header("Content-Type", reply.contentType);
    response.send(reply.body);
    return false;
  }

  return (request, response, done) => {
    attempt(
      () => {
        const verdict = gate.decide(request, addressOf(gate, request));
        return after(verdict, (given) => apply(request, response, given));
      },
      (goesOn) => goesOn && done(),
      (thrown) => done(asError(thrown)),
    );
  };
}
