// What open views count against the memory budget. Views that came from one another are a family,
// and memory that they share counts once, for as long as any of them holds it.

import { type BeaconStateView, internalsOf } from "../../state/view/view.ts";

interface Family {
  id: number;
  views: Set<BeaconStateView>;
  /** What it counts at the least, since its caches fill only as it is read. */
  least: number;
  /** How much it may hold before it counts more. A tiny state's hashes outweigh its bytes. */
  covered: number;
}

/** The tops of the trees, the index of public keys and three shufflings add up to a half. */
export const memoryPerByte = 1.5;

/** For a state of `size` bytes of SSZ that shares nothing. */
export function chargeOf(size: number): number {
  return Math.floor(size * memoryPerByte);
}

export class Footprint {
  private readonly families = new Map<number, Family>();
  private readonly byView = new Map<BeaconStateView, Family>();

  get bytes(): number {
    return sum([...this.families.values()].map((family) => family.least + excessOf(family)));
  }

  /** Returns by how much that raised `bytes`. */
  add(view: BeaconStateView): number {
    const before = this.bytes;
    const { native } = internalsOf(view);
    const id = native.joinTally();
    const least = chargeOf(view.serializedSize());
    const covered = Math.max(least, native.talliedSize);
    const family = this.families.get(id) ?? { id, views: new Set(), least, covered };
    family.views.add(view);
    this.families.set(id, family);
    this.byView.set(view, family);
    return this.bytes - before;
  }

  close(view: BeaconStateView): void {
    const family = this.byView.get(view);
    this.byView.delete(view);
    family?.views.delete(view);
    if (family?.views.size === 0) this.families.delete(family.id);
    view.close();
  }

  /** The least that `bytes` can be while these stay open. */
  leastWith(kept: BeaconStateView[]): number {
    return sum([...this.familiesOf(kept)].map((family) => family.least));
  }

  /** Whether it can help to close `view` while `kept` stay open. */
  isWorthClosing(view: BeaconStateView, kept: BeaconStateView[]): boolean {
    const family = this.byView.get(view);
    return family !== undefined && (!this.familiesOf(kept).has(family) || excessOf(family) > 0);
  }

  private familiesOf(views: BeaconStateView[]): Set<Family> {
    return new Set(views.flatMap((view) => this.byView.get(view) ?? []));
  }
}

function excessOf({ views, covered }: Family): number {
  const [member] = views;
  return member ? Math.max(0, internalsOf(member).native.talliedSize - covered) : 0;
}

function sum(amounts: number[]): number {
  return amounts.reduce((total, amount) => total + amount, 0);
}
