// Which slots the files have a block for, and whose children those blocks are.

/** Consecutive slots, both included. An era's 8,192 make about a hundred. */
export type Run = [first: number, last: number];

export interface BlockFile {
  path: string;
  format: "state" | "block" | "era";
  modifiedMs: number;
  /** The slots that have a block, ascending. */
  runs: Run[];
  /** Of a block in a file of its own. */
  parentRoot?: string;
  /** Of the same, once it has been hashed. */
  root?: string;
}

/** As a follower names its files. It is a hint, which hashing confirms. */
const namedRoot = /block-\d+-(0x[0-9a-f]{64})\.ssz$/;

export function runsOf(slots: number[]): Run[] {
  const runs: Run[] = [];
  for (const slot of slots) {
    const last = runs.at(-1);
    if (last?.[1] === slot - 1) last[1] = slot;
    else runs.push([slot, slot]);
  }
  return runs;
}

export class BlockIndex {
  private readonly bySlot = new Map<number, BlockFile[]>();
  private readonly childSlots = new Map<string, number[]>();
  private readonly namedSlots = new Map<string, number>();
  private readonly eras: BlockFile[];
  /** Of all files, ascending and apart. */
  private readonly runs: Run[] = [];

  constructor(files: BlockFile[]) {
    this.eras = files.filter(({ format }) => format === "era");
    for (const file of files) {
      const slot = file.runs[0]?.[0];
      if (slot === undefined || file.parentRoot === undefined) continue;
      append(this.bySlot, slot, file);
      append(this.childSlots, file.parentRoot, slot);
      const root = namedRoot.exec(file.path)?.[1];
      if (root !== undefined) this.namedSlots.set(root, slot);
    }
    for (const [first, last] of files.flatMap(({ runs }) => runs).sort((a, b) => a[0] - b[0])) {
      const before = this.runs.at(-1);
      if (before === undefined || first > before[1] + 1) this.runs.push([first, last]);
      else before[1] = Math.max(before[1], last);
    }
  }

  get lastSlot(): number | undefined {
    return this.runs.at(-1)?.[1];
  }

  /** The newest first. */
  filesAt(slot: number): BlockFile[] {
    const eras = this.eras.filter(({ runs }) => (runs[placeOf(runs, slot)]?.[0] ?? NaN) <= slot);
    return [...(this.bySlot.get(slot) ?? []), ...eras].sort((a, b) => b.modifiedMs - a.modifiedMs);
  }

  /** The first slot past `slot` that has a block. */
  after(slot: number): number | undefined {
    const run = this.runs[placeOf(this.runs, slot + 1)];
    return run && Math.max(run[0], slot + 1);
  }

  /** The last slot short of `slot` that has a block. */
  before(slot: number): number | undefined {
    const place = placeOf(this.runs, slot - 1);
    return (this.runs[place]?.[0] ?? NaN) < slot ? slot - 1 : this.runs[place - 1]?.[1];
  }

  /** The runs that are past `slot`, up to and with `last`. */
  between(slot: number, last: number): Run[] {
    return this.runs
      .slice(placeOf(this.runs, slot + 1), placeOf(this.runs, last) + 1)
      .map((run): Run => [Math.max(run[0], slot + 1), Math.min(run[1], last)])
      .filter(([first, end]) => first <= end);
  }

  /** Of blocks in files of their own. */
  slotsOfChildren(root: string): number[] {
    return this.childSlots.get(root) ?? [];
  }

  slotByName(root: string): number | undefined {
    return this.namedSlots.get(root);
  }
}

/** Of the first run that does not end before `slot`. */
function placeOf(runs: Run[], slot: number): number {
  let [low, high] = [0, runs.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((runs[middle] as Run)[1] < slot) low = middle + 1;
    else high = middle;
  }
  return low;
}

function append<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list === undefined) lists.set(key, [item]);
  else list.push(item);
}
