// Writes the WHERE and the ORDER BY of a keyset query from one list of keys, so that they agree.

import { inspect } from "node:util";
import { CressetError } from "../error.ts";
import { checkOptionNames } from "../options.ts";
import { refusal } from "../refusal.ts";
import {
  type Binding,
  type Dialect,
  type DialectName,
  dialects,
  type SqlParameter,
  UnfitValue,
} from "./dialect.ts";
import { type Binder, binderOf, checkStoredNames, type StoredForm } from "./dialect-values.ts";
import type { Codec, Key } from "./keys.ts";
import {
  type ConnectionRequest,
  isGiven,
  missingSize,
  type PageRequest,
  readRequest,
} from "./page-request.ts";

/** A page's or a connection's request, and the database to ask. */
export interface SqlOptions extends Partial<PageRequest>, ConnectionRequest {
  dialect: DialectName;
  /** The number of the first `$n`, 1 by default. A `?` has no number. */
  firstParameter?: number | undefined;
  /** By key name, how a column holds a type that the database lacks. */
  stored?: Readonly<Record<string, StoredForm>> | undefined;
}

/** The parts of a query, without their keywords. */
export interface SqlClauses {
  /** A condition that is safe beside `AND`, on page one too. */
  where: string;
  /** Reversed when paging backward; `toPage` and `toConnection` turn the rows round again. */
  orderBy: string;
  params: SqlParameter[];
  /**
   * For `LIMIT`: the page size plus one.
   *
   * @throws CressetError `invalid_page_size` when read for a Relay request that has no size.
   */
  rowLimit?: number;
}

/** A key, as it is met in one direction of travel. */
interface Term {
  key: Key;
  sql: string;
  bind: Binder;
  ascending: boolean;
  nulls: "first" | "last" | undefined;
  /** Whether the column can hold microseconds that the key says it lacks. */
  mayBeFiner: boolean;
}

/** A term and a cursor's value for it. Each call of `place` writes one more placeholder. */
interface Bound extends Term {
  place: (() => string) | null;
  /** The millisecond after the value, when going down a column that may be finer than its key. */
  placeCeiling?: () => string;
}

/** What the bounds of one query share. */
interface Query {
  options: SqlOptions;
  params: SqlParameter[];
  isSealed: boolean;
}

const optionNames = {
  dialect: true,
  firstParameter: true,
  stored: true,
  after: true,
  before: true,
  scope: true,
  limit: true,
  direction: true,
  first: true,
  last: true,
} as const;

export function toSql<Keys extends readonly Key[]>(
  codec: Codec<Keys>,
  options: SqlOptions,
  isSealed: boolean,
): SqlClauses {
  checkOptions(codec.keys, options);
  const dialect = dialects[options.dialect];
  const { size, backward } = readRequest(options);
  const forward = codec.keys.map((key) => termOf(key, options));
  const query: Query = { options, params: [], isSealed };
  const conditionOf = (token: string | null | undefined, terms: Term[]): string[] => {
    if (!isGiven(token)) return [];
    const values: Record<string, unknown> = codec.decode(token, { scope: options.scope });
    const bounds = terms.map((term) => boundOf(term, values[term.key.name], query));
    return [beyond(bounds, dialect)];
  };
  const reversed = forward.map(reverse);
  const conditions = [
    ...conditionOf(options.after, forward),
    ...conditionOf(options.before, reversed),
  ];
  const clauses = {
    where: conditions.length === 0 ? "1 = 1" : `(${conditions.join(" AND ")})`,
    orderBy: (backward ? reversed : forward).map((term) => sortBy(term, dialect)).join(", "),
    params: query.params,
  };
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

/**
 * The condition for rows past the cursor. `a >= 1 AND (a > 1 OR …)` says the same as the usual
 * `a > 1 OR (a = 1 AND …)`, but gives an index a place to start. Text is built from left to right,
 * which is the order that `?` parameters need.
 */
function beyond(bounds: Bound[], dialect: Dialect): string {
  const first = bounds[0] as Bound;
  if (first.place === null) {
    const rest = beyond(bounds.slice(1), dialect);
    return first.nulls === "last"
      ? `${first.sql} IS NULL AND ${rest}`
      : `(${first.sql} IS NOT NULL OR ${rest})`;
  }
  const condition =
    first.placeCeiling === undefined ? pastRun(bounds, dialect) : belowCeiling(bounds, dialect);
  return first.nulls === "last" ? `(${condition} OR ${first.sql} IS NULL)` : condition;
}

function pastRun(bounds: Bound[], dialect: Dialect): string {
  const run = leadingRun(bounds, dialect);
  const rest = bounds.slice(run.length);
  const past = bounds[0]?.ascending ? ">" : "<";
  const compare = (operator: string) =>
    `${row(run.map((bound) => bound.sql))} ${operator} ${row(run.map((bound) => bound.place?.()))}`;
  return rest.length === 0
    ? compare(past)
    : `${compare(`${past}=`)} AND (${compare(past)} OR ${beyond(rest, dialect)})`;
}

/**
 * Going down from a time that a Date has cut short would skip the rest of its millisecond unseen.
 * This also selects the times inside that millisecond. A column of whole milliseconds has none; a
 * finer one gives the cursor's own row again, which the page refuses.
 */
function belowCeiling([first, ...rest]: Bound[], dialect: Dialect): string {
  const { sql, place, placeCeiling } = first as Bound;
  const below = () => `${sql} < ${placeCeiling?.()} AND ${sql} <> ${place?.()}`;
  if (rest.length === 0) return below();
  const start = `${sql} <= ${placeCeiling?.()}`;
  return `${start} AND (${below()} OR ${sql} = ${place?.()} AND ${beyond(rest, dialect)})`;
}

/** The keys that one comparison covers. It drops NULLs, which is right if they lie behind. */
function leadingRun(bounds: Bound[], dialect: Dialect): Bound[] {
  const end = bounds.findIndex(
    ({ key, ascending, nulls, place, placeCeiling }) =>
      ascending !== bounds[0]?.ascending ||
      nulls === "last" ||
      place === null ||
      placeCeiling !== undefined ||
      !dialect.seeksInRow(key),
  );
  return end === -1 ? bounds : bounds.slice(0, Math.max(end, 1));
}

function row(parts: (string | undefined)[]): string {
  return parts.length === 1 ? parts.join("") : `(${parts.join(", ")})`;
}

function sortBy({ sql, ascending, nulls }: Term, dialect: Dialect): string {
  const sort = `${sql} ${ascending ? "ASC" : "DESC"}`;
  if (nulls === undefined) return sort;
  if (dialect.ordersNulls) return `${sort} NULLS ${nulls.toUpperCase()}`;
  // NULL is the least value there, and an index can serve only that order.
  if (ascending === (nulls === "first")) return sort;
  return `${sql} IS NULL ${nulls === "first" ? "DESC" : "ASC"}, ${sort}`;
}

function termOf(key: Key, { dialect, stored = {} }: SqlOptions): Term {
  const path = [key.column ?? key.name].flat();
  const { quote } = dialects[dialect];
  const column = path.map((name) => quote + name.replaceAll(quote, quote + quote) + quote);
  const form = Object.hasOwn(stored, key.name) ? stored[key.name] : undefined;
  return {
    key,
    sql: key.expression === undefined ? column.join(".") : `(${key.expression})`,
    bind: binderOf(key, dialect, form),
    ascending: key.order !== "desc",
    nulls: key.nulls,
    mayBeFiner: key.type === "timestamp" && key.precision === "ms" && form === undefined,
  };
}

function reverse(term: Term): Term {
  const nulls = term.nulls && (term.nulls === "first" ? "last" : "first");
  return { ...term, ascending: !term.ascending, nulls };
}

function boundOf(term: Term, value: unknown, query: Query): Bound {
  if (value === null) return { ...term, place: null };
  const place = placeOf(term, value, query);
  const ceiling = term.mayBeFiner && !term.ascending ? nextMillisecond(String(value)) : undefined;
  if (ceiling === undefined) return { ...term, place };
  return { ...term, place, placeCeiling: placeOf(term, ceiling, query) };
}

/** Only within the years that every database holds. */
function nextMillisecond(time: string): string | undefined {
  if (!/^\d{4}-/.test(time)) return undefined;
  const next = new Date(Date.parse(time) + 1);
  return next.getUTCFullYear() <= 9999 ? next.toISOString() : undefined;
}

function placeOf(term: Term, value: unknown, { options, params, isSealed }: Query): () => string {
  const { parameter, wrap = (place) => place } = bindingOf(term, value, isSealed);
  let number: number | undefined;
  return () => {
    if (dialects[options.dialect].numbersParameters) {
      number ??= params.push(parameter) - 1 + (options.firstParameter ?? 1);
      return wrap(`$${number}`, term.sql);
    }
    params.push(parameter);
    return wrap("?", term.sql);
  };
}

/** A sealed token holds what the service put in. Any client can write an unsealed one. */
function bindingOf({ key, bind }: Term, value: unknown, isSealed: boolean): Binding {
  try {
    return bind(value, isSealed);
  } catch (error) {
    if (!(error instanceof UnfitValue)) throw error;
    const code = isSealed ? "invalid_key_value" : "cursor_malformed";
    throw refusal(code, "toSql", `the cursor's ${key.name} to be ${error.message}`, value);
  }
}

function checkOptions(keys: readonly Key[], options: SqlOptions): void {
  checkOptionNames(options, optionNames, "toSql");
  const { dialect, firstParameter = 1, stored = {} } = options;
  if (!Object.hasOwn(dialects, dialect)) {
    const message = `expected a dialect of ${Object.keys(dialects).join(", ")}`;
    throw new CressetError("invalid_option", `toSql: ${message}, got ${inspect(dialect)}.`);
  }
  if (!Number.isInteger(firstParameter) || firstParameter < 1 || firstParameter > 65_535) {
    const message = `expected a firstParameter from 1 to 65535, got ${inspect(firstParameter)}.`;
    throw new CressetError("invalid_option", `toSql: ${message}`);
  }
  checkStoredNames(keys, stored, "toSql's stored");
}
