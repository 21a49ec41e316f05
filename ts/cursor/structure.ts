// Turns a request into a condition and an order. Both come from one list of keys, so they agree.

import { checkOptionNames } from "../options.ts";
import { refusal } from "../refusal.ts";
import {
  type Bound,
  beyond,
  type Condition,
  type KeyValue,
  type SortKey,
  type Tree,
} from "./condition.ts";
import { type Stretch, stretchesOf } from "./condition-seeks.ts";
import type { Codec, Key } from "./keys.ts";
import {
  type ConnectionRequest,
  isGiven,
  missingSize,
  type PageRequest,
  rangeOptions,
  readRequest,
} from "./page-request.ts";

/** A page's or a connection's request. */
export interface StructureOptions extends Partial<PageRequest>, ConnectionRequest {}

/** The parts of a query, as data. */
export interface Structure {
  where: Condition;
  /** Reversed when paging backward; `toPage` and `toConnection` turn the rows round again. */
  orderBy: SortKey[];
  /** The page size plus one, as in `SqlClauses`. */
  rowLimit?: number;
}

/** Asks for a list of queries, to be run in turn until `rowLimit` rows have come. */
export type Seeking = { seeks?: boolean | undefined };

/** One query. Each of its conditions comes from another cursor, and all must hold. */
export interface Plan extends Stretch {
  order: SortKey[];
}

/** What a plan must know of the place where it will run. */
export interface Target {
  seeksInRow(key: Key): boolean;
  /** Whether a time may have come through a Date from a column that holds microseconds. */
  mayBeCut(key: Key): boolean;
}

export const requestOptions = {
  ...rangeOptions,
  limit: true,
  direction: true,
  first: true,
  last: true,
  seeks: true,
} as const;

export function toStructure(
  codec: Codec,
  options: StructureOptions & Seeking,
): Structure | Structure[] {
  checkOptionNames(options, requestOptions, "toStructure");
  const plans = plansOf(codec, options, { seeksInRow: () => false, mayBeCut: () => true });
  return resultOf(plans, options, ({ conditions, order }) => ({
    // The target takes no row comparison, which is all that a tree adds to a condition.
    where: { kind: "and" as const, conditions: conditions as Condition[] },
    orderBy: order,
  }));
}

/** One plan, or with `seeks` one for each stretch of the index. */
export function plansOf(codec: Codec, options: StructureOptions & Seeking, target: Target): Plan[] {
  const { seeks = false, scope } = options;
  if (typeof seeks !== "boolean") throw refusal("invalid_option", "seeks", "a boolean", seeks);
  const { backward } = readRequest(options);
  const forward = codec.keys.map((key) => ({ key, order: key.order ?? "asc", nulls: key.nulls }));
  const reversed = forward.map(reverse);
  const boundsOf = (token: string | null | undefined, sorts: SortKey[]) => {
    if (!isGiven(token)) return undefined;
    const values: Record<string, KeyValue | null> = codec.decode(token, { scope });
    return sorts.map((sort) => boundOf(sort, values[sort.key.name] ?? null, target));
  };
  const after = boundsOf(options.after, forward);
  const before = boundsOf(options.before, reversed);
  const order = backward ? reversed : forward;
  if (!seeks) {
    const conditions: Tree[] = [after, before].filter(isGiven).map(beyond);
    return [{ conditions, areNull: [], order }];
  }
  const [near, far] = backward ? [before, after] : [after, before];
  return stretchesOf(order[0] as SortKey, near, far).map((stretch) => ({ ...stretch, order }));
}

/** Each plan's clauses and row limit: a list of them only if `seeks` asked for one. */
export function resultOf<Clauses extends object>(
  plans: Plan[],
  options: StructureOptions & Seeking,
  render: (plan: Plan) => Clauses,
): Clauses | Clauses[] {
  const results = plans.map((plan) => withRowLimit(render(plan), options));
  return options.seeks ? results : (results[0] as Clauses);
}

function withRowLimit<Clauses extends object>(
  clauses: Clauses,
  options: StructureOptions,
): Clauses {
  const { size } = readRequest(options);
  if (size !== undefined) return { ...clauses, rowLimit: size + 1 };
  if ("limit" in options || "direction" in options) return clauses;
  // This is a query that has a limit of its own, or a Relay request whose client named no size.
  // Only the second reads `rowLimit`, and it must not get `LIMIT undefined`.
  return Object.defineProperty(clauses, "rowLimit", {
    get() {
      throw missingSize("first, last or limit");
    },
  });
}

function reverse({ key, order, nulls }: SortKey): SortKey {
  return {
    key,
    order: order === "asc" ? "desc" : "asc",
    nulls: nulls && (nulls === "first" ? "last" : "first"),
  };
}

function boundOf(sort: SortKey, value: KeyValue | null, target: Target): Bound {
  const { key, order } = sort;
  const mayBeFiner = key.type === "timestamp" && key.precision === "ms" && target.mayBeCut(key);
  const ceiling = mayBeFiner && order === "desc" ? nextMillisecond(String(value)) : undefined;
  return { ...sort, value, ceiling, joinsRow: target.seeksInRow(key) };
}

/** Only within the years that every database holds. */
function nextMillisecond(time: string): string | undefined {
  if (!/^\d{4}-/.test(time)) return undefined;
  const next = new Date(Date.parse(time) + 1);
  return next.getUTCFullYear() <= 9999 ? next.toISOString() : undefined;
}
