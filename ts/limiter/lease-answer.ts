// What leases have in common on every store: their input, and how a count becomes a decision.

import { checkOptionNames } from "../options.ts";
import { refusal } from "../refusal.ts";
import type { Decision, Reason } from "./decision.ts";
import { type KeyInput, type ParsedCheck, parseCheck, parseLimit } from "./input.ts";
import type { AcquireOptions, AcquireWaitOptions } from "./lease.ts";
import { concurrencyMax, type ParsedPolicy } from "./policy.ts";

/** What a store found of a key, after the call. */
export interface Holders {
  reason: Reason;
  used: number;
  retryAfterMs: number;
  resetMs: number;
}

/** @throws CressetError `invalid_option`, `invalid_key` or `invalid_limit`. */
export function parseAcquire(policy: string, key: KeyInput, options?: AcquireOptions): ParsedCheck {
  const check = parseCheck(policy, key);
  if (options === undefined) return check;
  checkOptionNames(options, { limit: true }, "acquire");
  check.limit = parseLimit(options.limit, concurrencyMax);
  return check;
}

/** @throws CressetError `invalid_option` or `invalid_limit`. */
export function checkWaitOptions(options: AcquireWaitOptions): void {
  checkOptionNames(options, { limit: true, signal: true }, "acquireWhenFree");
  parseLimit(options.limit, concurrencyMax);
}

/** @throws CressetError `invalid_policy` for a rate policy. */
export function leaseMsOf(name: string, policy: ParsedPolicy): number {
  if (policy.lease !== undefined) return policy.lease;
  throw refusal("invalid_policy", "acquire", "a policy with a concurrency and a lease", name);
}

/** The limit that a store counts by. @throws CressetError `invalid_limit`. */
export function countedLimit({ limit }: ParsedCheck, policy: ParsedPolicy): number {
  if (limit === Infinity) return concurrencyMax;
  return limit ? (parseLimit(limit, concurrencyMax) as number) : policy.limit;
}

export function decide(check: ParsedCheck, policy: ParsedPolicy, holders: Holders): Decision {
  const { used, resetMs } = holders;
  const limit = check.limit ?? policy.limit;
  const never = limit === 0 || check.cost > limit;
  const reason = never ? "cost_exceeds_limit" : limit === Infinity ? "ok" : holders.reason;
  const allowed = reason === "ok";
  const hasNoPlace = reason === "table_full" || reason === "store_error";
  return {
    allowed,
    reason,
    limit,
    remaining: hasNoPlace ? 0 : Math.max(0, limit - used),
    retryAfterMs: never ? Infinity : allowed ? 0 : holders.retryAfterMs,
    resetMs,
    used,
  };
}

/** For a waiter: a slot may be released by someone who cannot wake it. */
export function lookingAgainWithin<Made extends Decision>(pollMs: number, decision: Made): Made {
  if (decision.reason === "limited")
    decision.retryAfterMs = Math.min(decision.retryAfterMs, pollMs);
  return decision;
}
