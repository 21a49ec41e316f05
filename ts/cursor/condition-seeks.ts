// Cuts a range of rows into stretches that each lie in one piece in an index. A condition such as
// `a > 1 OR a IS NULL` has no place to start, so a database reads the index from its beginning.

import {
  and,
  type Bound,
  beyond,
  beyondValue,
  compare,
  nullTest,
  type SortKey,
  type Tree,
} from "./condition.ts";

export interface Stretch {
  conditions: Tree[];
  /** For each of the leading keys, whether it is NULL in all of the stretch's rows or in none. */
  areNull: boolean[];
}

/** The stretches between two cursors, in the order of travel. `far` is reversed. */
export function stretchesOf(
  leading: SortKey,
  near: Bound[] | undefined,
  far: Bound[] | undefined,
): Stretch[] {
  const stretches = near === undefined ? fromStart(leading) : past(near);
  if (far === undefined) return stretches;
  const kept = stretches.flatMap((stretch) => shortOf(stretch, far));
  // Crossed cursors have no rows between them, but callers can count on one query.
  return kept.length > 0 ? kept : [{ conditions: [beyond(near ?? far), beyond(far)], areNull: [] }];
}

function fromStart(leading: SortKey): Stretch[] {
  if (leading.nulls === undefined) return [{ conditions: [], areNull: [false] }];
  const nullsLead = leading.nulls === "first";
  return [whole(leading, nullsLead), whole(leading, !nullsLead)];
}

function past(bounds: Bound[]): Stretch[] {
  const [first, ...rest] = bounds as [Bound, ...Bound[]];
  if (first.value === null) {
    const ties = within(nullTest(first, true), true, past(rest));
    return first.nulls === "first" ? [...ties, whole(first, false)] : ties;
  }
  // The stretch has none of this key's NULLs, so the key may lead a row comparison.
  const valued = { ...first, nulls: undefined };
  const meetsNulls = rest.some(({ nulls, value }) => nulls === "last" || value === null);
  const stretches =
    meetsNulls && first.ceiling === undefined
      ? [...within(compare([first], "="), false, past(rest)), pastValue([valued])]
      : [pastValue([valued, ...rest])];
  return first.nulls === "last" ? [...stretches, whole(first, true)] : stretches;
}

function pastValue(bounds: Bound[]): Stretch {
  return { conditions: [beyondValue(bounds)], areNull: [false] };
}

function whole(sort: SortKey, isNull: boolean): Stretch {
  return { conditions: [nullTest(sort, isNull)], areNull: [isNull] };
}

function within(tie: Tree, isNull: boolean, stretches: Stretch[]): Stretch[] {
  return stretches.map(({ conditions, areNull }) => ({
    conditions: [and(tie, ...conditions)],
    areNull: [isNull, ...areNull],
  }));
}

/** What is left of a stretch, with a condition that tells the index where to stop. */
function shortOf(stretch: Stretch, far: Bound[]): Stretch[] {
  const [first, ...rest] = far as [Bound, ...Bound[]];
  const [isNull] = stretch.areNull;
  if (isNull !== (first.value === null)) {
    return isNull === (first.nulls === "last") ? [stretch] : [];
  }
  const end = isNull ? beyond(rest) : beyondValue([{ ...first, nulls: undefined }, ...rest]);
  return [{ ...stretch, conditions: [...stretch.conditions, end] }];
}
