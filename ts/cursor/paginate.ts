// Pages a query of any builder. An adapter only adds a step's clauses to its query and runs it.

import { CressetError } from "../error.ts";
import { checkOptionNames } from "../options.ts";
import { refusal } from "../refusal.ts";
import { type Cursor, isSealed } from "./define.ts";
import type { DialectName } from "./dialect.ts";
import { type Selector, selectorOf } from "./dialect-select.ts";
import { formOf } from "./dialect-values.ts";
import type { Key, KeyRow } from "./keys.ts";
import type { Page } from "./page.ts";
import {
  type ConnectionRequest,
  missingSize,
  type PageRequest,
  rangeOptions,
  readRequest,
} from "./page-request.ts";
import type { Connection } from "./relay.ts";
import { targetOf, writerOf } from "./sql.ts";
import { type SqlTemplate, whereTemplate } from "./sql-template.ts";
import { plansOf, type StructureOptions } from "./structure.ts";

export type { SqlTemplate };

/** What to add to the caller's query. Its SQL may hold a `?` or a `$` that is no placeholder. */
export interface Step {
  /** To be joined by AND to the whole of the query's own condition. */
  where: SqlTemplate | undefined;
  orderBy: string;
  /** Each gives a key exactly, under a name that plugins for camel case leave alone. */
  select: { alias: string; sql: string }[];
  limit: number;
}

export interface Runner<Row> {
  dialect: DialectName;
  run(step: Step): Promise<Row[]>;
}

type Selected = { key: Key; alias: string; selector: Selector };
type Keyed = KeyRow<readonly Key[]>;

/** Runs one step, or a few where NULLs need another seek, and checks the rows as `toPage` does. */
export function paginateWith<Row>(
  runner: Runner<Row>,
  cursor: Cursor,
  request: PageRequest,
): Promise<Page<Row>>;
export function paginateWith<Row>(
  runner: Runner<Row>,
  cursor: Cursor,
  request: ConnectionRequest,
): Promise<Connection<Row>>;
export async function paginateWith<Row>(
  runner: Runner<Row>,
  cursor: Cursor,
  given: StructureOptions,
): Promise<Page<Row> | Connection<Row>> {
  if (!Array.isArray(cursor?.keys)) {
    throw new TypeError("paginate: expected a cursor from defineCursor as the second argument.");
  }
  const { request, size, isRelay } = checkRequest(given);
  const selected = cursor.keys.map((key, at) => ({
    key,
    alias: `cressetkey${at}`,
    selector: selectorOf(key, runner.dialect, formOf(key, request.stored ?? {})),
  }));
  const rows = await fetchRows(
    runner,
    stepsOf(cursor, runner.dialect, request, selected),
    size + 1,
  );
  const sources = new Map(rows.map((row) => [keysOf(row, selected), row]));
  const rowOf = (keys: Keyed) => withoutKeys(sources.get(keys) as Row, selected);
  if (isRelay) {
    const { edges, pageInfo } = cursor.toConnection([...sources.keys()], request);
    return { edges: edges.map((edge) => ({ ...edge, node: rowOf(edge.node) })), pageInfo };
  }
  const page = cursor.toPage([...sources.keys()], { ...request, limit: size });
  return { ...page, items: page.items.map(rowOf) };
}

/** The request is copied, since the caller may change it while the query runs. */
function checkRequest(given: StructureOptions) {
  const isRelay = Object(given) === given && ("first" in given || "last" in given);
  const sizes = isRelay ? { first: true, last: true } : { limit: true, direction: true };
  checkOptionNames<object>(given, { ...rangeOptions, ...sizes }, "paginate");
  const request = { ...given };
  const { size } = readRequest(request);
  if (size === undefined) throw missingSize("limit, first or last");
  return { request, size, isRelay };
}

function stepsOf(
  cursor: Cursor,
  dialect: DialectName,
  request: StructureOptions,
  selected: Selected[],
): Omit<Step, "limit">[] {
  const options = { ...request, dialect, seeks: true };
  const writer = writerOf(cursor.keys, options, isSealed(cursor), "paginate");
  const select = selected.map(({ key, alias, selector }) => ({
    alias,
    sql: selector.sql(writer.column(key)),
  }));
  return plansOf(cursor, options, { ...targetOf(options), mayBeCut: () => false }).map((plan) => ({
    where: plan.conditions.length === 0 ? undefined : whereTemplate(writer, plan),
    orderBy: writer.orderBy(plan),
    select,
  }));
}

async function fetchRows<Row>(
  runner: Runner<Row>,
  steps: Omit<Step, "limit">[],
  count: number,
): Promise<Row[]> {
  let rows: Row[] = [];
  for (const step of steps) {
    const more = await runner.run({ ...step, limit: count - rows.length });
    if (!Array.isArray(more)) throw refusal("invalid_query", "paginate", "a list of rows", more);
    rows = rows.concat(more);
    if (rows.length >= count) break;
  }
  return rows;
}

function keysOf(row: unknown, selected: Selected[]): Keyed {
  const entries = selected.map(({ key, alias, selector }) => {
    const value: unknown = Reflect.get(Object(row), alias);
    if (value === undefined) {
      const message = `expected each row to keep the column ${alias}, which holds ${key.name}`;
      throw new CressetError("invalid_query", `paginate: ${message}, got one without it.`);
    }
    return [key.name, value === null ? null : selector.read(value)];
  });
  return Object.fromEntries(entries);
}

/** A plain row is copied, as a cache may hold it. A copy of an instance would lack its privates. */
function withoutKeys<Row>(row: Row, selected: Selected[]): Row {
  const result = Object.getPrototypeOf(row) === Object.prototype ? { ...row } : row;
  for (const { alias } of selected.toReversed()) Reflect.deleteProperty(result as object, alias);
  return result;
}
