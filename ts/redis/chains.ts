// Checks that are decided together. The enforced ones are one operation, and each shadow one
// follows as another, so it may lie in any slot.

import type { Denial } from "../limiter/batch.ts";
import { type ChainStep, decideChain } from "../limiter/chain.ts";
import type { CombinedDecision, Decision } from "../limiter/decision.ts";
import type { ParsedCheck } from "../limiter/input.ts";
import type { Correction } from "../limiter/reservation.ts";
import { type Entry, isShadow } from "./operation.ts";
import type { Answer, ChainVerb, Store } from "./store.ts";

/** Checks sent before their answers are awaited: few enough to be answered within a deadline. */
const waveSize = 512;

export class Chain {
  readonly #steps: ReturnType<typeof decideChain>;
  #step: IteratorResult<ChainStep, CombinedDecision>;
  readonly #parts: { indexes: number[]; answer: Answer }[] = [];

  /** `start` is the first check's place in its batch. */
  constructor(
    readonly checks: ParsedCheck[],
    readonly entries: Entry[],
    readonly start = 0,
  ) {
    const shadows = new Set(entries.filter(isShadow).map(({ policy }) => policy));
    this.#steps = decideChain(checks, (policy) => shadows.has(policy));
    this.#step = this.#steps.next();
  }

  /** Shadow checks go in a second round, so that they too keep their order. */
  static async decideAll(chains: Chain[], store: Store, verb: ChainVerb): Promise<void> {
    const first = chains.filter((chain) => (chain.#step.value as ChainStep).verb === "chain");
    if (first.length > 0) await Promise.all(first.map((chain) => chain.#advance(store, verb)));
    const second = chains.filter((chain) => !chain.#step.done);
    await Promise.all(second.map((chain) => chain.#advance(store, verb)));
  }

  /** Only after `decideAll`. */
  get decision(): CombinedDecision {
    return this.#step.value as CombinedDecision;
  }

  /** None if the chain passed, and otherwise one for each enforced check. */
  get denials(): Denial[] {
    if (this.decision.allowed) return [];
    const all = this.decision.decisions.map(
      ({ reason, retryAfterMs }, index): Denial => ({
        index: this.start + index,
        reason: reason === "ok" ? "linked_check_failed" : reason,
        retryAfterMs,
      }),
    );
    return all.filter((_, index) => !isShadow(this.entries[index] as Entry));
  }

  async settle(corrections: Correction[]): Promise<void> {
    const byIndex = new Map(corrections.map((each) => [each.index, each]));
    const settled = this.#parts.map(({ indexes, answer }) => {
      const own = indexes.flatMap((index, at) => {
        const correction = byIndex.get(index);
        return correction === undefined ? [] : [{ ...correction, index: at }];
      });
      return answer.settle?.(own);
    });
    await Promise.all(settled);
  }

  async #advance(store: Store, verb: ChainVerb): Promise<void> {
    const step = this.#step.value as ChainStep;
    const groups = step.verb === "chain" ? [step.indexes] : step.indexes.map((index) => [index]);
    const decide = async (indexes: number[]): Promise<Decision[]> => {
      const entries = indexes.map((index) => this.entries[index] as Entry);
      const first = entries[0] as Entry;
      if (step.verb === "peek") return [await store.peek(first)];
      if (verb !== "reserve" && entries.length === 1) return [await store.charge("check", first)];
      const answer = await store.chain(verb, entries);
      this.#parts.push({ indexes, answer });
      return answer.decisions;
    };
    this.#step = this.#steps.next((await Promise.all(groups.map(decide))).flat());
  }
}

/** The chains in order, in groups to send together. */
export function wavesOf(chains: Chain[]): Chain[][] {
  const waves: Chain[][] = [];
  let waveEnd = 0;
  for (const chain of chains) {
    if (chain.start >= waveEnd) {
      waves.push([]);
      waveEnd = chain.start + waveSize;
    }
    waves.at(-1)?.push(chain);
  }
  return waves;
}
