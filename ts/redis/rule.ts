// A policy as the script is told it: the rule in force, and those before it that keys in Redis may
// still have been written under.

import { largestCost, type ParsedPolicy } from "../limiter/policy.ts";
import { algorithmCodes } from "./lua-rule.ts";

interface Former {
  policy: ParsedPolicy;
  endedMs: number;
}

/** A key that has slept through more changes is brought over as of its last write. */
const formerCountMax = 32;

export class Rule {
  readonly burst: number;
  readonly #text: string;
  readonly #formers: Former[];

  constructor(
    readonly policy: ParsedPolicy,
    formers: Former[] = [],
  ) {
    this.burst = largestCost(policy);
    const { blockFor, countDenials } = policy;
    this.#text = `${ageing(policy)} ${this.burst} ${blockFor} ${Number(countDenials)}`;
    this.#formers = formers;
  }

  replacedBy(policy: ParsedPolicy, nowMs: number): Rule {
    const formers = [...this.#formers];
    const isSame = ageing(policy) === ageing(this.policy);
    if (!isSame) formers.push({ policy: this.policy, endedMs: nowMs });
    return new Rule(policy, formers.slice(-formerCountMax));
  }

  /** A change is dated by its age, which needs no agreement between this clock and Redis's. */
  text(nowMs: number): string {
    let text = this.#text;
    for (const { policy, endedMs } of this.#formers)
      text += ` ${ageing(policy)} ${nowMs - endedMs}`;
    return text;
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

/** What decides how a count ages. */
function ageing({ algorithm, limit, window }: ParsedPolicy): string {
  return `${algorithmCodes[algorithm]} ${limit} ${window}`;
}
