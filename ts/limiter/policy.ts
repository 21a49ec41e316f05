// Policies: what may be said in one, and its bounds, which are the same on every store.

import { type Duration, parseDuration } from "../duration.ts";
import { CressetError } from "../error.ts";
import { checkOptionNames } from "../options.ts";
import { checkWhole, refusal } from "../refusal.ts";

const algorithms = ["token-bucket", "sliding-window", "fixed-window"] as const;
export type Algorithm = (typeof algorithms)[number];

export interface Policy {
  /** Units for each window: 1 to 2^37 - 1. */
  limit: number;
  /** 1 ms to 795 days. */
  window: Duration;
  /** `token-bucket` by default. */
  algorithm?: Algorithm | undefined;
  /** What a token bucket holds when full: `limit` by default. */
  burst?: number | undefined;
  /** How long a key is shut out once it has been `limited`. */
  blockFor?: Duration | undefined;
  /** Charges `limited` calls too, up to twice the limit. */
  countDenials?: boolean | undefined;
}

/** A checked policy, with its durations in milliseconds. */
export interface ParsedPolicy extends Policy {
  readonly limit: number;
  readonly window: number;
  readonly algorithm: Algorithm;
  /** Only if it was given, so that a copy with another limit has that as its burst. */
  readonly burst?: number | undefined;
  readonly blockFor: number;
  readonly countDenials: boolean;
}

export const policiesMax = 4096;
const limitMax = 2 ** 37 - 1;
export const windowMaxMs = 2 ** 36 - 1;
const refillMaxMs = 100n * 365n * 86_400_000n;
const code = "invalid_policy";

/** Such a name needs no escaping in an HTTP header or a Redis key. */
const namePattern = /^[\w.-]{1,64}$/;

/** @throws CressetError `invalid_policy`, `invalid_option` or `too_many_policies`. */
export function parsePolicies(policies: Record<string, Policy>): Map<string, ParsedPolicy> {
  // A Map or an array would pass for no policies, or for ones named by number.
  if (typeof policies !== "object" || policies === null || Symbol.iterator in policies) {
    throw refusal("invalid_option", "policies", "a plain object of policies by name", policies);
  }
  const entries = Object.entries(policies);
  checkWhole(entries.length, 0, policiesMax, "too_many_policies", "the number of policies");
  return new Map(entries.map(([name, policy]) => [name, parsePolicy(name, policy)]));
}

/** @throws CressetError `invalid_policy`, or `invalid_option` for an unknown member. */
export function parsePolicy(name: string, policy: Policy): ParsedPolicy {
  if (typeof name !== "string" || !namePattern.test(name)) {
    throw refusal(code, "policy name", '1 to 64 of A-Z, a-z, 0-9, "_", "." and "-"', name);
  }
  const owner = `policy "${name}"`;
  if (typeof policy !== "object" || policy === null) {
    throw refusal(code, owner, "an object with a limit and a window", policy);
  }
  checkOptionNames(
    policy,
    { limit: true, window: true, algorithm: true, burst: true, blockFor: true, countDenials: true },
    owner,
  );
  const { algorithm = "token-bucket", burst, blockFor = 0, countDenials = false } = policy;
  if (!algorithms.includes(algorithm)) {
    throw refusal(code, `${owner}, algorithm`, algorithms.join(", "), algorithm);
  }
  if (typeof countDenials !== "boolean") {
    throw refusal(code, `${owner}, countDenials`, "true or false", countDenials);
  }
  const parsed = {
    limit: checkWhole(policy.limit, 1, limitMax, code, `${owner}, limit`),
    window: parseDuration(policy.window, 1, windowMaxMs, code, `${owner}, window`),
    algorithm,
    burst,
    blockFor: parseDuration(blockFor, 0, Number.MAX_SAFE_INTEGER, code, `${owner}, blockFor`),
    countDenials,
  };
  checkBurst(parsed, `${owner}, burst`);
  return Object.freeze(parsed);
}

function checkBurst({ algorithm, burst, limit, window }: ParsedPolicy, subject: string): void {
  if (burst === undefined) return;
  if (algorithm !== "token-bucket") throw refusal(code, subject, `none for a ${algorithm}`, burst);
  checkWhole(burst, 1, limitMax, code, subject);
  if (BigInt(burst) * BigInt(window) <= refillMaxMs * BigInt(limit)) return;
  throw refusal(code, subject, "one that refills within 100 years", burst);
}

export function largestCost(policy: ParsedPolicy): number {
  return policy.burst ?? policy.limit;
}

/** @throws CressetError `unknown_policy`. */
export function findPolicy<Value>(policies: Map<string, Value>, name: string): Value {
  const found = policies.get(name);
  if (found === undefined) throw unknownPolicy([...policies.keys()], name);
  return found;
}

function unknownPolicy(names: string[], name: string): Error {
  const code = "unknown_policy";
  if (names.length === 0) return new CressetError(code, "the limiter has no policies yet.");
  const shown = names.slice(0, 10).map((known) => `"${known}"`);
  const rest = names.length > shown.length ? ` and ${names.length - shown.length} more` : "";
  return refusal(code, "policy", `one of ${shown.join(", ")}${rest}`, name);
}
