// The keys that Redis last showed as spent or blocked, to which the fallback gives no new quota.

import { CressetError } from "../error.ts";
import type { Decision } from "../limiter/decision.ts";
import type { Limiter } from "../limiter/limiter.ts";
import type { Entry } from "./operation.ts";
import type { Rule } from "./rule.ts";

interface Sighting {
  rule: Rule;
  /** The one that the count was read by. */
  limit: number;
  used: number;
  seenMs: number;
  /** When the key is back at full quota. */
  resetAtMs: number;
  blockedUntilMs: number;
  /** What the local limiter was charged for it. Undefined until that limiter is told. */
  copiedUnits: number | undefined;
}

export class SpentKeys {
  /** Least recently seen first. */
  readonly #sightings = new Map<string, Sighting>();
  readonly #capacity: () => number;

  constructor(capacity: () => number) {
    this.#capacity = capacity;
  }

  /** `decision` is Redis's. It denied the entry, or left nothing. */
  see(entry: Entry, decision: Decision, nowMs: number): void {
    const { reason, used, resetMs, retryAfterMs } = decision;
    const { blockFor } = entry.rule.policy;
    const isBlocked = reason === "blocked" || (blockFor > 0 && retryAfterMs === blockFor);
    const sighting = this.#renew(entry, nowMs);
    sighting.used = used;
    sighting.resetAtMs = nowMs + resetMs;
    sighting.blockedUntilMs = isBlocked ? nowMs + retryAfterMs : 0;
  }

  /** Redis has blocked the entry's key, for the duration that is its cost. */
  block(entry: Entry, nowMs: number): void {
    const sighting = this.#sightings.get(entry.name) ?? this.#renew(entry, nowMs);
    sighting.blockedUntilMs = Math.max(sighting.blockedUntilMs, nowMs + entry.cost);
  }

  /** Returns whether the local limiter holds a copy. */
  forget({ name }: Entry): boolean {
    const sighting = this.#sightings.size === 0 ? undefined : this.#sightings.get(name);
    if (sighting === undefined) return false;
    this.#sightings.delete(name);
    return sighting.copiedUnits !== undefined;
  }

  /** Tops the local count up before each use, since the local table may have evicted the key. */
  copyTo(local: Limiter, entry: Entry, nowMs: number): void {
    const sighting = this.#sightings.get(entry.name);
    if (sighting === undefined) return;
    const { policy, key, rule, limit } = entry;
    const { used, remaining } = local.peek(policy, key, { cost: 0, limit });
    const units = Math.max(0, Math.min(unitsAt(sighting, nowMs) - used, remaining));
    if (units > 0) local.check(policy, key, { cost: units, limit });
    sighting.copiedUnits = (sighting.copiedUnits ?? 0) + units;
    if (nowMs >= sighting.resetAtMs && rule.policy.algorithm !== "token-bucket") {
      // The local window opened later than Redis's, and would hold the copy for too long.
      local.refund(policy, key, { cost: Math.min(sighting.copiedUnits, entry.burst), limit });
      sighting.copiedUnits = 0;
    }
    if (nowMs < sighting.blockedUntilMs) blockIfRoom(local, entry, sighting.blockedUntilMs - nowMs);
    // Under a new policy, only the local limiter knows how the count ages.
    if (sighting.rule !== rule) this.forget(entry);
  }

  clear(): void {
    this.#sightings.clear();
  }

  #renew({ name, rule, limit = rule.policy.limit }: Entry, seenMs: number): Sighting {
    const copiedUnits = this.#sightings.get(name)?.copiedUnits;
    const sighting = { rule, limit, used: 0, seenMs, resetAtMs: 0, blockedUntilMs: 0, copiedUnits };
    this.#sightings.delete(name);
    this.#sightings.set(name, sighting);
    this.#trim();
    return sighting;
  }

  /** Many at a time, since finding a map's first entry walks over all that were deleted. */
  #trim(): void {
    const capacity = this.#capacity();
    if (this.#sightings.size <= capacity * 1.25) return;
    for (const name of this.#sightings.keys()) {
      if (this.#sightings.size === capacity) return;
      this.#sightings.delete(name);
    }
  }
}

/** What is still in use, if no other host has charged the key since. Never less than the truth. */
function unitsAt({ rule, limit, used, seenMs, resetAtMs }: Sighting, nowMs: number): number {
  const { algorithm, window } = rule.policy;
  const leftMs = resetAtMs - nowMs;
  if (leftMs <= 0) return 0;
  if (algorithm === "fixed-window") return used;
  const unitsPerMs =
    algorithm === "token-bucket" ? limit / window : used / Math.min(window, resetAtMs - seenMs);
  return Math.min(used, Math.ceil(leftMs * unitsPerMs));
}

/** A key that finds no place in the table is denied anyway. */
function blockIfRoom(local: Limiter, { policy, key }: Entry, durationMs: number): void {
  try {
    local.block(policy, key, Math.min(durationMs, Number.MAX_SAFE_INTEGER));
  } catch (error) {
    if (!(error instanceof CressetError) || error.code !== "table_full") throw error;
  }
}
