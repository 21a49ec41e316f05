// The headers that tell a client its quota.
// https://datatracker.ietf.org/doc/html/draft-ietf-httpapi-ratelimit-headers-10

import { Calendar } from "../limiter/calendar.ts";
import { combine, type Decision } from "../limiter/decision.ts";
import type { ParsedPolicy } from "../limiter/policy.ts";
import { refusal } from "../refusal.ts";
import type { HttpLimiter, Outcome, RequestCheck } from "./check.ts";

export type HeaderSet = "draft-10" | "x-ratelimit";

/** A response's headers, which another limit on the same request may have written to. */
export interface HeaderTarget {
  getHeader(name: string): unknown;
  setHeader(name: string, value: string): unknown;
}

type Writer = (target: HeaderTarget, outcome: Outcome, limiter: HttpLimiter) => void;

const writers: Record<HeaderSet, Writer> = { "draft-10": writeDraft, "x-ratelimit": writeLegacy };

/** `setPolicy` makes a new object, so no entry goes stale. */
const policyItems = new WeakMap<ParsedPolicy, string>();
const calendars = new WeakMap<ParsedPolicy, Calendar>();

export const quotaHeaderNames = [
  "RateLimit-Policy",
  "RateLimit",
  "X-RateLimit-Limit",
  "X-RateLimit-Remaining",
  "X-RateLimit-Reset",
];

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
    const { policy: name, limit } = checks[index] as RequestCheck;
    const policy = limiter.getPolicy(name);
    // The draft has no way to say "unlimited" but silence.
    if (policy.shadow || limit === "unlimited") continue;
    const own = decisions[index] as Decision;
    policies = append(policies, policyItem(name, policy, limit === "closed" ? 0 : limit));
    if (deniedByAnother || own.allowed !== decision.allowed) continue;
    const resets = policy.concurrency === undefined && limit !== "closed";
    const reset = resets ? `;t=${Math.ceil(waitMs(own) / 1000)}` : "";
    quotas = append(quotas, `"${name}";r=${own.remaining}${reset}`);
  }
  if (policies !== undefined) target.setHeader("RateLimit-Policy", policies);
  if (quotas !== undefined) target.setHeader("RateLimit", quotas);
}

function append(list: string | undefined, item: string): string {
  return list === undefined ? item : `${list}, ${item}`;
}

function policyItem(name: string, policy: ParsedPolicy, limit: number | undefined): string {
  if (limit !== undefined || policy.calendar !== undefined) {
    return `"${name}";${quotaOf(policy, limit ?? policy.limit)}`;
  }
  let item = policyItems.get(policy);
  if (item === undefined) {
    item = `"${name}";${quotaOf(policy, policy.limit)}`;
    policyItems.set(policy, item);
  }
  return item;
}

/** The draft has whole seconds only, so 10 in 100 ms is told as 100 in a second. */
function quotaOf(policy: ParsedPolicy, limit: number): string {
  if (policy.concurrency !== undefined) return `q=${limit};qu="concurrent-requests"`;
  const windowMs = windowMsOf(policy);
  const seconds = Math.ceil(windowMs / 1000);
  if (windowMs % 1000 === 0) return `q=${limit};w=${seconds}`;
  return `q=${(BigInt(limit) * BigInt(seconds * 1000)) / BigInt(windowMs)};w=${seconds}`;
}

/** Months differ in length, and so do days where clocks change. */
function windowMsOf(policy: ParsedPolicy): number {
  if (policy.calendar === undefined) return policy.window;
  const calendar = calendars.get(policy) ?? new Calendar(policy.calendar, policy.timeZone ?? "UTC");
  calendars.set(policy, calendar);
  const { startMs, endMs } = calendar.periodAt(Date.now());
  return endMs - startMs;
}

/** This set has room for one limit, which is the tightest rate. */
function writeLegacy(target: HeaderTarget, outcome: Outcome, limiter: HttpLimiter): void {
  const decision = tightestRate(outcome, limiter);
  if (decision === undefined || decision.limit === Infinity) return;
  const other = target.getHeader("x-ratelimit-remaining");
  if (other !== undefined && decision.allowed && Number(other) <= decision.remaining) return;
  target.setHeader("X-RateLimit-Limit", `${decision.limit}`);
  target.setHeader("X-RateLimit-Remaining", `${decision.remaining}`);
  if (decision.limit === 0) return;
  target.setHeader("X-RateLimit-Reset", `${Math.ceil((Date.now() + waitMs(decision)) / 1000)}`);
}

function tightestRate({ checks, decisions }: Outcome, limiter: HttpLimiter): Decision | undefined {
  if (checks.length === 1) return isEnforcedRate(checks[0], limiter) ? decisions[0] : undefined;
  const rates = decisions.filter((_, index) => isEnforcedRate(checks[index], limiter));
  return rates.length === 0 ? undefined : combine(rates);
}

function isEnforcedRate(check: RequestCheck | undefined, limiter: HttpLimiter): boolean {
  const { shadow, concurrency } = limiter.getPolicy((check as RequestCheck).policy);
  return !shadow && concurrency === undefined;
}

/** A denied client needs to know when it may go on, which is before its quota is whole. */
function waitMs({ allowed, retryAfterMs, resetMs }: Decision): number {
  return allowed || retryAfterMs === Infinity ? resetMs : retryAfterMs;
}
