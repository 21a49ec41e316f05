// The specification's `process_pending_consolidations`, an epoch at a time.

import { type BeaconStateView, internalsOf } from "../view/view.ts";
import { addTo, batchLength, type Registry, readRounded, type Steps, viewOf } from "./registry.ts";

export interface Consolidation {
  position: number;
  source: number;
  target: number;
  /** The source's effective balance, or once it has landed what was moved. */
  amount: number;
  /** At whose start the stake moves. */
  epoch: number | null;
  /** A slashed source keeps its stake. */
  isDropped: boolean;
  /** Whether it leaves the source nothing to be paid. */
  takesAll: boolean;
}

export class ConsolidationQueue {
  readonly inOrder: Consolidation[] = [];
  /** By source and by target. */
  readonly byIndex = new Map<number, Consolidation[]>();
  #head = 0;

  *load(state: BeaconStateView, registry: Registry): Steps {
    const field = "pending_consolidations";
    const view = viewOf(internalsOf(state).native.read(field));
    for (let position = 0; 16 * position < view.byteLength; position++) {
      const source = registry.checked(readRounded(view, 16 * position), field);
      const target = registry.checked(readRounded(view, 16 * position + 8), field);
      const amount = registry.effective[source] as number;
      const isDropped = registry.slashed[source] === 1;
      const outcome = { amount, epoch: null, isDropped, takesAll: false };
      const consolidation = { position, source, target, ...outcome };
      this.inOrder.push(consolidation);
      for (const index of new Set([source, target])) addTo(this.byIndex, index, consolidation);
      if (position % batchLength === 0) yield;
    }
  }

  get isEmpty(): boolean {
    return this.#head === this.inOrder.length;
  }

  endEpoch(registry: Registry): void {
    for (; !this.isEmpty; this.#head++) {
      const next = this.inOrder[this.#head] as Consolidation;
      if (next.isDropped) continue;
      if ((registry.withdrawable[next.source] as number) > registry.epoch + 1) return;
      const effective = registry.effective[next.source] as number;
      next.amount = Math.min(registry.balance(next.source), effective);
      next.epoch = registry.epoch + 1;
      next.takesAll = next.amount > 0 && next.amount === registry.balance(next.source);
      registry.change(next.source, -next.amount);
      registry.change(next.target, next.amount);
    }
  }
}
