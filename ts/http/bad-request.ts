// Marks the errors that a request's own content causes, so that frameworks answer them with 400.

import { CressetError } from "../error.ts";

const codes = ["invalid_key", "invalid_cost", "invalid_email", "invalid_address"];

/** For what came of reading a key or a cost. Any other failure may be the server's, and stays. */
export function markBadRequest(thrown: unknown): unknown {
  if (!(thrown instanceof CressetError) || !codes.includes(thrown.code)) return thrown;
  // Most frameworks read `statusCode`, NestJS the next two as well, and Hono calls `getResponse`.
  const getResponse = (): Response => new Response("Bad Request", { status: 400 });
  return Object.assign(thrown, { statusCode: 400, status: 400, expose: false, getResponse });
}

export function isBadRequest(thrown: unknown): boolean {
  return thrown instanceof CressetError && Reflect.get(thrown, "statusCode") === 400;
}
