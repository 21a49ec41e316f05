// Chooses the head to follow from the upstreams' words.

import type { Word } from "./answers.ts";
import type { Timings } from "./timings.ts";
import type { Upstream } from "./upstream.ts";

/** An upstream's word on its head. */
export interface Claim extends Word {
  upstream: Upstream;
}

/** A head, and all who claim it. */
type Camp = Claim & { members: Upstream[] };

/** An upstream that is further behind than this lags. */
export const lagSlotsMax = 2;

export class Choice {
  private last: Claim | undefined;
  private heldUntil = -Infinity;
  /** By upstream, its last word on whether `root`, the head of others, is an ancestor of `tip`. */
  private readonly ancestry = new Map<
    Upstream,
    { root: string; tip: string; isAncestor: boolean }
  >();

  constructor(
    private readonly all: Upstream[],
    private readonly timings: Timings,
  ) {}

  best(): Claim | undefined {
    const camps = this.camps();
    const current = camps.filter((camp) => !camps.some((other) => this.hasLeft(other, camp)));
    const [first] = current;
    if (first === undefined) return undefined;
    const ours = current.find(({ members }) => members.includes(this.last?.upstream as Upstream));
    const { members: _members, ...claim } = ours ? this.settle(ours, first) : first;
    this.last = claim;
    return claim;
  }

  /**
   * Many that are stuck must not outvote one that goes on, nor one on a long branch the many. So
   * whoever is well ahead of a larger camp is asked whether it builds on that camp's head.
   * Resolves to whether any was asked.
   */
  async askAncestry(signal: AbortSignal): Promise<boolean> {
    const [first, ...others] = this.camps();
    if (first === undefined) return false;
    const { root, slot } = first;
    const ahead = others.filter((other) => other.slot > slot + lagSlotsMax);
    const asking = ahead.map(async ({ upstream, root: tip }) => {
      const known = this.ancestry.get(upstream);
      if (known?.root === root && known.tip === tip) return false;
      // The last answer stands until the next is here.
      const entry = { root, tip, isAncestor: known?.root === root && known.isAncestor };
      this.ancestry.set(upstream, entry);
      const header = await upstream.header(slot, signal).catch(() => undefined);
      entry.isAncestor = header?.root === root;
      return true;
    });
    return (await Promise.all(asking)).includes(true);
  }

  private hasLeft(ahead: Camp, behind: Camp): boolean {
    if (ahead.slot <= behind.slot + lagSlotsMax) return false;
    const known = ahead.members.map((member) => this.ancestry.get(member));
    return known.some((each) => each?.root === behind.root && each.isAncestor);
  }

  /** Two branches that take turns in the lead would otherwise cost a reorg in every slot. */
  private settle(ours: Camp, first: Camp): Camp {
    if (first.members.length > ours.members.length) return first;
    if (first.slot <= ours.slot) return ours;
    if (first.members.some(({ trail }) => trail.includes(ours.root))) return first;
    const now = performance.now();
    if (now < this.heldUntil && first.slot <= ours.slot + lagSlotsMax) return ours;
    this.heldUntil = now + this.timings.holdMs;
    return first;
  }

  /** The largest first, and of those the highest. */
  private camps(): Camp[] {
    const byHead = new Map<string, Camp>();
    for (const upstream of this.candidates()) {
      const head = upstream.head as Word;
      const key = `${head.root}@${head.slot}`;
      const camp = byHead.get(key) ?? { ...head, upstream, members: [] };
      byHead.set(key, camp);
      camp.members.push(upstream);
      // One execution client's verdict is enough.
      camp.optimistic &&= head.optimistic;
      if (upstream === this.last?.upstream) camp.upstream = upstream;
    }
    const camps = [...byHead.values()];
    return camps.sort((a, b) => b.members.length - a.members.length || b.slot - a.slot);
  }

  /** If all have failed, they take turns, whatever they claim. */
  private candidates(): Upstream[] {
    const up = this.all.filter(({ head, standing }) => head && !standing.isDistrusted);
    const sound = up.filter(({ standing }) => !standing.isPassedOver);
    if (sound.length > 0) return sound;
    const rested = up.filter(({ standing }) => standing.hasRested);
    return rested.sort((a, b) => a.standing.blamedAt - b.standing.blamedAt).slice(0, 1);
  }
}
