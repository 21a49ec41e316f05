// What a limiter answers, whatever its store.

export type Reason =
  "ok" | "limited" | "blocked" | "cost_exceeds_limit" | "table_full" | "store_error";

export interface Decision {
  allowed: boolean;
  reason: Reason;
  /** The most that the key can have left: the burst of a token bucket, otherwise the limit. */
  limit: number;
  /** Whole units left after this call. Never negative, and 0 under a block. */
  remaining: number;
  /** The least wait before the same call would pass: 0 if it did, Infinity if it never can. */
  retryAfterMs: number;
  /** The time until the key is back at full quota. */
  resetMs: number;
  /** Units in use, rounded up. Counted denials and large commits take it past `limit`. */
  used: number;
  /** Present when the store failed, and `onStoreError` decided instead. */
  degraded?: true;
  /** Present when a shadow policy would have denied the call, and why. */
  shadowReason?: Reason;
}

/** The decision of the entry that binds hardest, with those of all. */
export interface CombinedDecision extends Decision {
  /** In the order of the checks. In a denied call, an `ok` entry had room but was not charged. */
  decisions: Decision[];
}

/** `decisions` must not be empty. */
export function combine(decisions: Decision[]): CombinedDecision {
  return { ...decisions.reduce(harder), decisions };
}

function harder(first: Decision, second: Decision): Decision {
  if (first.allowed !== second.allowed) return first.allowed ? second : first;
  if (first.allowed) return second.remaining < first.remaining ? second : first;
  return second.retryAfterMs > first.retryAfterMs ? second : first;
}
