// The places in a payload that go to Gloas's builders: their payments, and their own sweep.

import { type BeaconStateView, internalsOf } from "../view/view.ts";
import { addTo, batchLength, readRounded, type Steps, viewOf } from "./registry.ts";
import type { Rules } from "./rules.ts";

const builderSize = 93;
const paymentSize = 36;

export class BuilderQueue {
  /** The payments in the state's queue. */
  readonly waiting = { length: 0, amount: 0 };
  /** The slot that would pay one more. */
  newcomerSlot: number | null = null;
  readonly #rules: Rules;
  #queued = 0;
  /** Whether the latest block was bought from a builder. Those to come are taken to be like it. */
  #isBought = false;
  #count = 0;
  #cursor = 0;
  #ahead = 0;
  readonly #leaving = new Map<number, number[]>();
  readonly #due = new Set<number>();

  constructor(rules: Rules) {
    this.#rules = rules;
  }

  *load(state: BeaconStateView): Steps {
    const { native } = internalsOf(state);
    const payments = viewOf(native.read("builder_pending_withdrawals"));
    for (let at = 0; at < payments.byteLength; at += paymentSize) {
      this.waiting.length++;
      this.waiting.amount += readRounded(payments, at + 20);
    }
    this.#queued = this.#ahead = this.waiting.length;
    this.#isBought = Number(state.get("latest_execution_payload_bid.value")) > 0;
    this.#cursor = Number(state.get("next_withdrawal_builder_index"));
    const builders = viewOf(native.read("builders"));
    for (let at = 0; at < builders.byteLength; at += builderSize, this.#count++) {
      const epoch = Math.max(this.#rules.epoch, readRounded(builders, at + 85));
      const isOwed = epoch !== Infinity && readRounded(builders, at + 69) > 0;
      if (isOwed) addTo(this.#leaving, epoch, this.#count);
      if (this.#count % batchLength === 0) yield;
    }
  }

  startEpoch(epoch: number): void {
    for (const index of this.#leaving.get(epoch) ?? []) this.#due.add(index);
  }

  /** Returns how many of the `room` places the payments took. */
  pay(slot: number, room: number): number {
    if (this.#isBought) this.#queued++;
    if (this.#ahead < room) this.newcomerSlot ??= slot;
    const taken = Math.min(room, this.#queued);
    this.#queued -= taken;
    this.#ahead -= taken;
    return taken;
  }

  /** As `pay`, for the builders that have left. */
  sweep(room: number): number {
    const limit = Math.min(this.#count, this.#rules.preset.MAX_BUILDERS_PER_WITHDRAWALS_SWEEP);
    if (limit === 0 || room === 0) return 0;
    let taken = 0;
    let seen = this.#due.size === 0 ? limit : 0;
    for (; seen < limit && taken < room; seen++) {
      if (this.#due.delete((this.#cursor + seen) % this.#count)) taken++;
    }
    this.#cursor = (this.#cursor + seen) % this.#count;
    return taken;
  }
}
