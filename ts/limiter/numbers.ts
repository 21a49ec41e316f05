// Reads the numbers that the core writes. zig-src/bindings/limiter.zig gives their order.

import type { Denial } from "./batch.ts";
import type { Decision, Reason } from "./decision.ts";
import { denialLength } from "./packed.ts";

const reasons = [
  "ok",
  "limited",
  "blocked",
  "cost_exceeds_limit",
  "table_full",
  "linked_check_failed",
] as const;

export const decisionLength = 7;

export function readDecision(numbers: Float64Array, at: number): Decision {
  const reason = numbers[at] as number;
  return {
    allowed: reason === 0,
    reason: reasons[reason] as Reason,
    limit: numbers[at + 1] as number,
    remaining: numbers[at + 2] as number,
    retryAfterMs: numbers[at + 3] as number,
    resetMs: numbers[at + 4] as number,
    used: numbers[at + 5] as number,
  };
}

/** The table's time at the decision that starts at `at`. */
export function readTime(numbers: Float64Array, at: number): number {
  return numbers[at + 6] as number;
}

export function readDenials(numbers: Float64Array, count: number): Denial[] {
  const denials: Denial[] = [];
  for (let at = 0; at < count * denialLength; at += denialLength) {
    const { reason, retryAfterMs } = readDecision(numbers, at + 1);
    const index = numbers[at] as number;
    denials.push({ index, reason: reason as Denial["reason"], retryAfterMs });
  }
  return denials;
}
