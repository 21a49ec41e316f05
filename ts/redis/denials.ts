// Recent denials, so that a caller who hammers a spent key costs Redis nothing.

import type { Decision } from "../limiter/decision.ts";
import type { Entry } from "./operation.ts";
import { hasSameLimit, type Limited } from "./rule.ts";

interface Known extends Limited {
  cost: number;
  decision: Decision;
  receivedMs: number;
  untilMs: number;
}

export interface Timing {
  /** What `epoch` was when the check left. */
  epoch: number;
  sentMs: number;
  receivedMs: number;
  steadyMs: number;
}

const sizeMax = 10_000;

export class DenialCache {
  readonly #known = new Map<string, Known>();
  readonly #lifeMs: number;
  #epoch = 0;

  constructor(lifeMs: number) {
    this.#lifeMs = lifeMs;
  }

  /** Moves whenever quota may have been freed, which outdates the denials still on their way. */
  get epoch(): number {
    return this.#epoch;
  }

  find(entry: Entry, nowMs: number): Decision | undefined {
    const { name, cost } = entry;
    const known = this.#known.size === 0 ? undefined : this.#known.get(name);
    if (known === undefined) return undefined;
    const isSame = known.cost === cost && hasSameLimit(known, entry);
    if (!isSame || nowMs >= known.untilMs) return void this.#known.delete(name);
    const { decision } = known;
    const ageMs = nowMs - known.receivedMs;
    const retryAfterMs = decision.retryAfterMs - ageMs;
    return { ...decision, retryAfterMs, resetMs: decision.resetMs - ageMs };
  }

  remember(entry: Entry, decision: Decision, timing: Timing): void {
    const { name, cost, limit, isUnlimited, rule } = entry;
    const { countDenials, blockFor } = rule.policy;
    // Redis must see every denial that it counts. One that began a block is not the next answer.
    if (countDenials || (blockFor > 0 && decision.reason === "limited")) return;
    const untilMs = timing.sentMs + Math.min(this.#lifeMs, timing.steadyMs);
    if (timing.epoch !== this.#epoch || untilMs <= timing.receivedMs) return;
    // Entries live so briefly that starting afresh costs less than choosing among them.
    if (this.#known.size === sizeMax) this.#known.clear();
    this.#known.set(name, {
      cost,
      limit,
      isUnlimited,
      decision: { ...decision },
      receivedMs: timing.receivedMs,
      untilMs,
    });
  }

  /** For a call that may change the keys' counts. `frees` says whether it may lower them. */
  forget(entries: Entry[], frees: boolean): void {
    if (frees) this.#epoch += 1;
    if (this.#known.size > 0) for (const { name } of entries) this.#known.delete(name);
  }

  clear(): void {
    this.#epoch += 1;
    this.#known.clear();
  }
}
