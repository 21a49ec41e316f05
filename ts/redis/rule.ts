// A policy as the script is told it: the rule in force, and those before it that keys in Redis may
// still have been written under. A call's own limit is only another number in that.

import { largestCost, type ParsedPolicy } from "../limiter/policy.ts";
import type { Clock } from "./clock.ts";
import { algorithmCodes, calendarCode } from "./lua-rule.ts";
import { boundsAround } from "./periods.ts";

interface Former {
  policy: ParsedPolicy;
  endedMs: number;
  /** The start and the end of the period in which the next rule began, if it has a calendar. */
  nextPeriod: number[];
}

/** A call's own limit, if it has one. */
export interface Limited {
  limit?: number | undefined;
  /** It is counted by `limit`, but denied only by a block. */
  isUnlimited: boolean;
}

export function hasSameLimit(first: Limited, second: Limited): boolean {
  return first.limit === second.limit && first.isUnlimited === second.isUnlimited;
}

/** A key that has slept through more changes is brought over as of its last write. */
const formerCountMax = 32;

export class Rule {
  readonly burst: number;
  readonly #formers: Former[];
  readonly #flags: number;

  constructor(
    readonly policy: ParsedPolicy,
    formers: Former[] = [],
  ) {
    this.burst = largestCost(policy);
    const { countDenials, countOverage } = policy;
    this.#flags = (countDenials ? 1 : 0) + (countOverage ? 2 : 0);
    this.#formers = formers;
  }

  get hasFormers(): boolean {
    return this.#formers.length > 0;
  }

  replacedBy(policy: ParsedPolicy, clock: Clock): Rule {
    const formers = [...this.#formers];
    if (ageing(policy) !== ageing(this.policy)) {
      const nowMs = clock.now();
      const bounds = policy.calendar && boundsAround(policy, clock.wallAt(nowMs));
      const nextPeriod = bounds?.slice(1, 3) ?? [0, 0];
      formers.push({ policy: this.policy, endedMs: nowMs, nextPeriod });
    }
    return new Rule(policy, formers.slice(-formerCountMax));
  }

  burstUnder(own: number | undefined): number {
    return own === undefined ? this.burst : largestCost(this.policy, own);
  }

  /**
   * The algorithm, limit, window, burst, block and flags. For a calendar, the bounds of three
   * periods, of which the server picks by its own clock. Then six numbers for each former rule.
   */
  numbers({ limit: own, isUnlimited }: Limited, clock: Clock, nowMs: number): number[] {
    const { policy } = this;
    const numbers = ageingUnder(policy, own);
    numbers.push(this.burstUnder(own), policy.blockFor, this.#flags + (isUnlimited ? 4 : 0));
    if (policy.calendar !== undefined) numbers.push(...boundsAround(policy, clock.wallAt(nowMs)));
    for (const former of this.#formers) {
      // A change is dated by its age, which needs no agreement between this clock and Redis's.
      numbers.push(...ageingUnder(former.policy), nowMs - former.endedMs);
      numbers.push(...former.nextPeriod);
    }
    return numbers;
  }

  /** Forgets the oldest rule once all that was counted under it has expired. */
  prune(nowMs: number): void {
    const oldest = this.#formers[0];
    if (oldest === undefined) return;
    const { window, limit } = oldest.policy;
    const lifeMs = 2 * window * Math.max(1, largestCost(oldest.policy) / limit);
    if (nowMs - oldest.endedMs > lifeMs) this.#formers.shift();
  }
}

function ageingUnder(policy: ParsedPolicy, own?: number): number[] {
  const code = policy.calendar === undefined ? algorithmCodes[policy.algorithm] : calendarCode;
  return [code, own ?? policy.limit, policy.window];
}

/** What decides how a count ages. */
function ageing(policy: ParsedPolicy): string {
  return `${ageingUnder(policy)} ${policy.timeZone}`;
}
