// The sweep of validators, slot by slot, and the record of where it was.

import type { Registry } from "./registry.ts";
import type { Rules } from "./rules.ts";

/** A place is a lap times this, plus an index. SSZ's 4 GiB hold fewer validators. */
const lapLength = 2 ** 26;

/** Where the sweep stands before each slot. One number a slot answers for every validator. */
export class SweepRecord {
  readonly #firstSlot: number;
  readonly #places: number[];

  constructor(firstSlot: number, firstIndex: number) {
    this.#firstSlot = firstSlot;
    this.#places = [firstIndex];
  }

  get place(): number {
    return this.#places.at(-1) as number;
  }

  /** Ends a slot in which the sweep moved on by `distance`, among `count` validators. */
  move(distance: number, count: number): void {
    const index = this.place % lapLength;
    const laps = Math.min(2, Math.floor((index + distance) / count));
    this.#places.push(this.place - index + laps * lapLength + ((index + distance) % count));
  }

  /** The first slot from `slot` on whose payload considers the validator. Null past the record. */
  arrival(index: number, slot: number): number | null {
    const first = Math.max(0, slot - this.#firstSlot);
    const start = this.#places[first];
    if (start === undefined) return null;
    const from = start % lapLength;
    return this.#passing(start - from + index + (index < from ? lapLength : 0), first);
  }

  /** The slot by which every validator has been considered since `slot`. */
  lapEnd(slot: number): number | null {
    const first = Math.max(0, slot - this.#firstSlot);
    const start = this.#places[first];
    return start === undefined ? null : this.#passing(start + lapLength - 1, first);
  }

  #passing(place: number, first: number): number | null {
    const places = this.#places;
    if (this.place <= place) return null;
    let [low, high] = [first, places.length - 2];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((places[middle + 1] as number) > place) high = middle;
      else low = middle + 1;
    }
    return this.#firstSlot + low;
  }
}

/** Fills the `room` places that are left in a payload. */
export function sweep(registry: Registry, rules: Rules, record: SweepRecord, room: number): void {
  const { count, payable } = registry;
  const bound = rules.preset.MAX_VALIDATORS_PER_WITHDRAWALS_SWEEP;
  const limit = Math.min(count, bound);
  const start = record.place % lapLength;
  let left = room;
  let seen = 0;
  while (seen < limit && left > 0) {
    const index = start + seen < count ? start + seen : start + seen - count;
    const bits = (payable[index >> 5] as number) >>> index;
    if ((bits & 1) === 1 && visit(registry, index)) left--;
    seen += bits === 0 ? Math.min(32 - (index & 31), count - index) : 1;
  }
  record.move(left === 0 ? seen : bound, count);
}

/** Whether it is paid. One that is not is passed over until it may be. */
function visit(registry: Registry, index: number): boolean {
  if (registry.prefix[index] !== 1 && !registry.isCompounding(index)) return rest(registry, index);
  const balance = registry.balance(index);
  if ((registry.withdrawable[index] as number) <= registry.epoch) {
    if (balance === 0) return rest(registry, index);
    registry.change(index, -balance);
    return true;
  }
  const most = registry.most(index);
  const effective = registry.effective[index] as number;
  if (effective === most && balance > most) {
    registry.skim(index);
    return true;
  }
  if (effective !== most && balance > most) registry.touch(index);
  const isOver = registry.epoch > (registry.exit[index] as number) || registry.slashed[index] === 1;
  if (isOver || (registry.activation[index] as number) > registry.epoch) {
    return rest(registry, index);
  }
  // Half the time that it needs at today's rate, since the rate may rise.
  const epochs = Math.floor((most - balance) / (2 * registry.rewardRate * effective));
  if (epochs < 1) return false;
  registry.reviewAt(registry.epoch + epochs, index);
  return rest(registry, index);
}

function rest({ payable }: Registry, index: number): false {
  payable[index >> 5] = (payable[index >> 5] as number) & ~(1 << index);
  return false;
}
