// The answer to a request that is not let through. Its body follows RFC 9457.

import type { Decision, Reason } from "../limiter/decision.ts";
import { refusal } from "../refusal.ts";
import type { Outcome, RequestCheck } from "./check.ts";

export interface HttpDenial<Name extends string = string> {
  /** 503 if the fault is the store's and not the client's. */
  status: 429 | 503;
  /** That of the limit that binds hardest. */
  decision: Decision;
  /** The checks that failed: none in a 503. */
  violated: RequestCheck<Name>[];
  /** The client's address key. */
  address: string;
  /** Undefined if the request can never pass. */
  retryAfterSeconds: number | undefined;
}

export interface Reply {
  status: HttpDenial["status"];
  contentType: string;
  body: string;
}

const storeFaults: Reason[] = ["store_error", "table_full"];

export function denialOf(outcome: Outcome, address: string): HttpDenial {
  const { checks, decisions, decision, isBusy } = outcome;
  const { reason, retryAfterMs } = decision;
  const status = storeFaults.includes(reason) ? 503 : 429;
  const violated = status === 503 ? [] : checks.filter((_, index) => !decisions[index]?.allowed);
  // A slot comes free when a response ends, which has nothing to do with its lease's expiry.
  const waitMs = isBusy && status === 429 ? 0 : retryAfterMs;
  const retryAfterSeconds =
    retryAfterMs === Infinity ? undefined : Math.max(Math.ceil(waitMs / 1000), 1);
  return { status, decision, violated, address, retryAfterSeconds };
}

/** A server that hides its limits' headers does not `disclose` their names either. */
export function replyTo(denial: HttpDenial, body: unknown, disclose: boolean): Reply {
  const { status } = denial;
  if (body === undefined) {
    const problem = JSON.stringify(problemOf(denial, disclose));
    return { status, contentType: "application/problem+json", body: problem };
  }
  if (typeof body === "string") return { status, contentType: "text/plain; charset=utf-8", body };
  if (typeof body === "object" && body !== null) {
    return { status, contentType: "application/json", body: JSON.stringify(body) };
  }
  throw refusal("invalid_option", "the result of body", "a string or an object", body);
}

function problemOf(denial: HttpDenial, disclose: boolean): object {
  const { status, violated } = denial;
  if (status === 503) {
    const detail = "The request's rate limit could not be checked.";
    return { type: "about:blank", title: "Service Unavailable", status, detail };
  }
  return {
    type: "https://iana.org/assignments/http-problem-types#quota-exceeded",
    title: "Too Many Requests",
    status,
    detail: detailOf(denial),
    ...(disclose && { "violated-policies": [...new Set(violated.map(({ policy }) => policy))] }),
  };
}

function detailOf({ decision, retryAfterSeconds: seconds }: HttpDenial): string {
  if (seconds !== undefined) return `The quota is used up. Try again in ${seconds} s.`;
  if (decision.limit === 0) return "The client has no quota.";
  return "The request costs more than the whole quota.";
}
