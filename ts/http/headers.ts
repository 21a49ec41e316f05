// The headers that tell a client its quota.
// https://datatracker.ietf.org/doc/html/draft-ietf-httpapi-ratelimit-headers-10

import type { Decision } from "../limiter/decision.ts";
import type { ParsedPolicy } from "../limiter/policy.ts";
import { refusal } from "../refusal.ts";
import type { RequestCheck } from "./limits.ts";
import type { HttpLimiter } from "./options.ts";

export type HeaderSet = "draft-10" | "x-ratelimit";

/** A response's headers, which another limit on the same request may have written to. */
export interface HeaderTarget {
  getHeader(name: string): unknown;
  setHeader(name: string, value: string): unknown;
}

/** A request's checks, the decision of each, and the one that binds hardest. */
export interface Outcome {
  checks: RequestCheck[];
  decisions: Decision[];
  decision: Decision;
}

type Writer = (target: HeaderTarget, outcome: Outcome, limiter: HttpLimiter) => void;

const writers: Record<HeaderSet, Writer> = { "draft-10": writeDraft, "x-ratelimit": writeLegacy };

/** `setPolicy` makes a new object, so no entry goes stale. */
const policyItems = new WeakMap<ParsedPolicy, string>();

export function parseHeaders(
  headers: HeaderSet | readonly HeaderSet[] | false = "draft-10",
): Writer[] {
  if (headers === false) return [];
  return Array.from(new Set([headers].flat()), (name) => {
    if (typeof name === "string" && Object.hasOwn(writers, name)) return writers[name];
    const expected = '"draft-10", "x-ratelimit", an array of both, or false';
    throw refusal("invalid_option", "headers", expected, name);
  });
}

/** A limiter has no policy whose name would need escaping here. */
function writeDraft(target: HeaderTarget, outcome: Outcome, limiter: HttpLimiter): void {
  const { checks, decisions, decision } = outcome;
  let policies = target.getHeader("ratelimit-policy") as string | undefined;
  // A denial reports only what was violated, so that no `t` is later than its Retry-After.
  const adds = decision.allowed && policies !== undefined;
  let quotas = adds ? (target.getHeader("ratelimit") as string | undefined) : undefined;
  const deniedByAnother = quotas !== undefined && target.getHeader("retry-after") !== undefined;
  for (let index = 0; index < checks.length; index++) {
    const { policy } = checks[index] as RequestCheck;
    const own = decisions[index] as Decision;
    policies = append(policies, policyItem(policy, limiter.getPolicy(policy)));
    if (deniedByAnother || own.allowed !== decision.allowed) continue;
    quotas = append(quotas, `"${policy}";r=${own.remaining};t=${Math.ceil(waitMs(own) / 1000)}`);
  }
  if (policies !== undefined) target.setHeader("RateLimit-Policy", policies);
  if (quotas !== undefined) target.setHeader("RateLimit", quotas);
}

function append(list: string | undefined, item: string): string {
  return list === undefined ? item : `${list}, ${item}`;
}

/** The draft has whole seconds only, so 10 in 100 ms is told as 100 in a second. */
function policyItem(name: string, policy: ParsedPolicy): string {
  let item = policyItems.get(policy);
  if (item === undefined) {
    const seconds = Math.ceil(policy.window / 1000);
    const quota = (BigInt(policy.limit) * BigInt(seconds * 1000)) / BigInt(policy.window);
    item = `"${name}";q=${quota};w=${seconds}`;
    policyItems.set(policy, item);
  }
  return item;
}

/** This set has room for one limit, which is the tightest. */
function writeLegacy(target: HeaderTarget, { decision }: Outcome): void {
  const other = target.getHeader("x-ratelimit-remaining");
  if (other !== undefined && decision.allowed && Number(other) <= decision.remaining) return;
  target.setHeader("X-RateLimit-Limit", `${decision.limit}`);
  target.setHeader("X-RateLimit-Remaining", `${decision.remaining}`);
  target.setHeader("X-RateLimit-Reset", `${Math.ceil((Date.now() + waitMs(decision)) / 1000)}`);
}

/** A denied client needs to know when it may go on, which is before its quota is whole. */
function waitMs({ allowed, retryAfterMs, resetMs }: Decision): number {
  return allowed || retryAfterMs === Infinity ? resetMs : retryAfterMs;
}
