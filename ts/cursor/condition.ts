// The condition for the rows that lie past a cursor, as a tree that knows nothing of SQL's text.

import type { Key, KeyOutputs, KeyType } from "./keys.ts";

export type KeyValue = KeyOutputs[KeyType];
export type Operator = "<" | "<=" | "=" | "<>" | ">=" | ">";

/** Which rows are wanted. An empty `and` holds for every row, and no comparison holds for NULL. */
export type Condition =
  | { kind: "and" | "or"; conditions: Condition[] }
  | { kind: "null" | "not-null"; key: Key }
  | { kind: "compare"; key: Key; operator: Operator; value: KeyValue };

/** A key, as it is met in one direction of travel. */
export interface SortKey {
  key: Key;
  order: "asc" | "desc";
  /** Undefined where NULLs need no placing. */
  nulls: "first" | "last" | undefined;
}

/** A condition that may also hold SQL's `(a, b) > (1, 2)`, for a database that seeks by it. */
export type Tree =
  | Exclude<Condition, { kind: "and" | "or" }>
  | { kind: "and" | "or"; conditions: Tree[] }
  | { kind: "row"; keys: Key[]; operator: Operator; values: KeyValue[] };

/** A key and a cursor's value for it. */
export interface Bound extends SortKey {
  value: KeyValue | null;
  /** The millisecond after the value, when going down a column that may be finer than its key. */
  ceiling: string | undefined;
  /** Whether the key may stand in a row comparison. */
  joinsRow: boolean;
}

export const and = (...conditions: Tree[]): Tree => ({ kind: "and", conditions });
const or = (...conditions: Tree[]): Tree => ({ kind: "or", conditions });

export function nullTest({ key }: SortKey, isNull: boolean): Tree {
  return { kind: isNull ? "null" : "not-null", key };
}

/** None of the bounds' values is null. */
export function compare(bounds: Bound[], operator: Operator): Tree {
  const keys = bounds.map((bound) => bound.key);
  const values = bounds.map((bound) => bound.value as KeyValue);
  if (bounds.length > 1) return { kind: "row", keys, operator, values };
  return { kind: "compare", key: keys[0] as Key, operator, value: values[0] as KeyValue };
}

/** All the rows past the cursor. */
export function beyond(bounds: Bound[]): Tree {
  const first = bounds[0] as Bound;
  if (first.value === null) {
    const rest = beyond(bounds.slice(1));
    return first.nulls === "last"
      ? and(nullTest(first, true), rest)
      : or(nullTest(first, false), rest);
  }
  const condition = beyondValue(bounds);
  return first.nulls === "last" ? or(condition, nullTest(first, true)) : condition;
}

/**
 * The rows past the cursor whose first key has a value, as the cursor's has.
 * `a >= 1 AND (a > 1 OR …)` says the same as the usual `a > 1 OR (a = 1 AND …)`, but gives an index
 * a place to start.
 */
export function beyondValue(bounds: Bound[]): Tree {
  const first = bounds[0] as Bound;
  if (first.ceiling !== undefined) return belowCeiling(first, bounds.slice(1));
  const run = leadingRun(bounds);
  const rest = bounds.slice(run.length);
  const past = first.order === "asc" ? ">" : "<";
  if (rest.length === 0) return compare(run, past);
  return and(compare(run, `${past}=`), or(compare(run, past), beyond(rest)));
}

/**
 * Going down from a time that a Date has cut short would skip the rest of its millisecond unseen.
 * This also selects the times inside that millisecond. A column of whole milliseconds has none; a
 * finer one gives the cursor's own row again, which the page refuses.
 */
function belowCeiling(first: Bound, rest: Bound[]): Tree {
  const ceiling = [{ ...first, value: first.ceiling as string }];
  const below = and(compare(ceiling, "<"), compare([first], "<>"));
  if (rest.length === 0) return below;
  return and(compare(ceiling, "<="), or(below, and(compare([first], "="), beyond(rest))));
}

/** The keys that one comparison covers. It drops NULLs, which is right if they lie behind. */
function leadingRun(bounds: Bound[]): Bound[] {
  const end = bounds.findIndex(
    ({ order, nulls, value, ceiling, joinsRow }) =>
      order !== bounds[0]?.order ||
      nulls === "last" ||
      value === null ||
      ceiling !== undefined ||
      !joinsRow,
  );
  return end === -1 ? bounds : bounds.slice(0, Math.max(end, 1));
}
