// The activation queue: `process_registry_updates`, for those who are joining.

import type { DepositQueue } from "./deposits.ts";
import type { Registry } from "./registry.ts";
import type { Churn, Rules } from "./rules.ts";

export class ActivationQueue {
  /** The activation epochs that the forecast has set. */
  readonly epochs = new Map<number, number>();
  /** Before Electra, that of a validator whose deposit is in the next block. */
  newcomerEpoch: number | null = null;
  readonly #rules: Rules;
  readonly #registry: Registry;
  #queue: number[];
  #head = 0;
  /** Those whose effective balance may make them eligible at the epoch's end. */
  #candidates: number[];

  constructor(rules: Rules, registry: Registry) {
    this.#rules = rules;
    this.#registry = registry;
    this.#candidates = [...registry.unactivated.keys()];
    this.#queue = this.#inOrder().filter((index) => this.#eligibility(index) !== Infinity);
  }

  get isEmpty(): boolean {
    return this.#head === this.#queue.length && this.#candidates.length === 0;
  }

  consider(indices: number[]): void {
    const waiting = indices.filter((index) => this.#registry.unactivated.has(index));
    this.#candidates = waiting.sort((left, right) => left - right);
  }

  endEpoch(churn: Churn, finalizedEpoch: number): void {
    const registry = this.#registry;
    for (const index of this.#candidates) {
      const isStaked =
        (registry.effective[index] as number) >= this.#rules.preset.MIN_ACTIVATION_BALANCE;
      if (!isStaked || this.#eligibility(index) !== Infinity) continue;
      registry.unactivated.set(index, registry.epoch + 1);
      this.#queue.push(index);
    }
    const epoch = this.#rules.effectiveFrom(registry.epoch);
    // From Electra on, the churn has held the deposits back already.
    let room = churn.isByBalance ? Infinity : churn.activation;
    for (; room > 0 && this.#head < this.#queue.length; room--, this.#head++) {
      const index = this.#queue[this.#head] as number;
      if (this.#eligibility(index) > finalizedEpoch) break;
      registry.activate(index, epoch);
      this.epochs.set(index, epoch);
    }
    const isFinal = this.#rules.firstEpoch < finalizedEpoch;
    if (!churn.isByBalance && room > 0 && isFinal) this.newcomerEpoch ??= epoch;
  }

  /** At Electra, all who wait start again as deposits. */
  handOver(deposits: DepositQueue): void {
    const registry = this.#registry;
    for (const index of this.#inOrder()) {
      deposits.requeue(index, registry.balance(index));
      registry.effective[index] = 0;
      registry.unactivated.set(index, Infinity);
    }
    this.#queue = [];
    this.#head = 0;
  }

  #inOrder(): number[] {
    // Two infinities differ by NaN, which is a tie here too.
    return [...this.#registry.unactivated.keys()].sort(
      (left, right) => this.#eligibility(left) - this.#eligibility(right) || left - right,
    );
  }

  #eligibility(index: number): number {
    return this.#registry.unactivated.get(index) ?? Infinity;
  }
}
