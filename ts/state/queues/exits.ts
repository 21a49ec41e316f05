// The end of the exit queue in each epoch to come, and the validators that are ejected into it.

import type { BeaconStateView } from "../view/view.ts";
import { batchLength, type Registry, type Steps } from "./registry.ts";
import { type Churn, join, type Rules, type Tail } from "./rules.ts";

export class ExitQueue {
  /** The exit epochs of those whose effective balance is too low to stay. */
  readonly ejections = new Map<number, number>();
  /** The validators whose exit is yet to take effect, and their effective balance. */
  readonly waiting = { length: 0, amount: 0 };
  /** The latest withdrawable epoch within the forecast's reach. */
  lastWithdrawable = 0;
  readonly #rules: Rules;
  readonly #starts: { tail: Tail; churn: Churn }[] = [];
  readonly #tooLow: number[] = [];
  /** Before Electra its room counts from 0 down, since each epoch has its own churn to add. */
  #tail: Tail = { epoch: 0, room: 0 };

  constructor(rules: Rules) {
    this.#rules = rules;
  }

  *load(state: BeaconStateView, registry: Registry): Steps {
    const ejectionBalance = this.#rules.constant("EJECTION_BALANCE");
    for (let index = 0; index < registry.count; index++) {
      if (index % batchLength === 0) yield;
      const effective = registry.effective[index] as number;
      if (registry.exit[index] !== Infinity) this.#note(registry, index);
      else if (effective <= ejectionBalance && registry.isActive(index)) this.#tooLow.push(index);
    }
    if (this.#rules.startOf("electra") > registry.epoch) return;
    const read = (field: string): number => Number(state.get(field));
    this.#tail = { epoch: read("earliest_exit_epoch"), room: read("exit_balance_to_consume") };
  }

  #note(registry: Registry, index: number): void {
    const epoch = registry.exit[index] as number;
    if (epoch > this.#tail.epoch) this.#tail = { epoch, room: 0 };
    if (epoch === this.#tail.epoch) this.#tail.room--;
    this.#reach(registry.withdrawable[index] as number);
    if (epoch <= registry.epoch) return;
    this.waiting.length++;
    this.waiting.amount += registry.effective[index] as number;
  }

  #reach(epoch: number): void {
    if (epoch > this.#rules.lastEpoch) return;
    this.lastWithdrawable = Math.max(this.lastWithdrawable, epoch);
  }

  /** `isAskable` says that some validator's first chance to exit may be as late as this epoch. */
  startEpoch(epoch: number, churn: Churn, isAskable: boolean): void {
    const rules = this.#rules;
    if (epoch > rules.epoch && epoch === rules.startOf("electra")) {
      const last = Math.max(this.#tail.epoch, rules.effectiveFrom(epoch));
      this.#tail = { epoch: last + 1, room: churn.exit };
    }
    if (!isAskable) return;
    this.#starts.push({ tail: this.#tail, churn });
    const largest = this.exitEpoch(epoch, rules.preset.MAX_EFFECTIVE_BALANCE_ELECTRA);
    this.#reach(this.withdrawableAfter(largest ?? Infinity));
  }

  /** For an exit that is asked for in `epoch`, with nobody else asking until then. */
  exitEpoch(epoch: number, amount: number): number | null {
    const start = this.#starts[epoch - this.#rules.epoch];
    return start === undefined ? null : this.#join(start.tail, start.churn, epoch, amount).epoch;
  }

  withdrawableAfter(exitEpoch: number): number {
    return exitEpoch + this.#rules.constant("MIN_VALIDATOR_WITHDRAWABILITY_DELAY");
  }

  eject(registry: Registry, churn: Churn): void {
    for (const index of this.#tooLow.splice(0)) {
      const amount = registry.effective[index] as number;
      this.#tail = this.#join(this.#tail, churn, registry.epoch, amount);
      const { epoch } = this.#tail;
      registry.scheduleExit(index, epoch, this.withdrawableAfter(epoch));
      this.ejections.set(index, epoch);
      this.#reach(this.withdrawableAfter(epoch));
    }
  }

  #join(tail: Tail, churn: Churn, epoch: number, amount: number): Tail {
    const earliest = this.#rules.effectiveFrom(epoch);
    if (churn.isByBalance) return join(tail, earliest, churn.exit, amount);
    const joined = join({ ...tail, room: tail.room + churn.exit }, earliest, churn.exit, 1);
    return { ...joined, room: joined.room - churn.exit };
  }
}
