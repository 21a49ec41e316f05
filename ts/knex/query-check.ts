// Refuses the Knex queries whose rows a condition, an order and a limit would change.

import type { Knex } from "knex";
import type { Key } from "../cursor/keys.ts";
import { isGiven } from "../cursor/page-request.ts";
import { checkShape, invalidQuery, type QueryShape, windowCall } from "../cursor/query-shape.ts";
import { type Builder, statementsOf } from "./builder.ts";

/** `[column, alias]` at the end of a selected item. There is no column after an expression. */
const aliased = /(?:(?:^|,)\s*(?:[\w"`]+\.)*["`]?(\w+)["`]?)?\sas\s+["`]?(\w+)["`]?\s*(?=,|$)/gi;

export function checkQuery(query: Builder, keys: readonly Key[]): void {
  if (query._method !== "select") throw invalidQuery("a select of rows", `${query._method}()`);
  const has = (grouping: string) => statementsOf(query, grouping).length > 0;
  const columns = statementsOf(query, "columns");
  const items = columns.flatMap(({ type, value }) => (type === undefined ? value : []));
  const raws = items.flatMap(rawsOf);
  const shape: QueryShape = {
    order: has("order"),
    limit: isGiven(query._single.limit),
    offset: isGiven(query._single.offset),
    union: has("union"),
    distinct:
      columns.some(({ distinct, distinctOn }) => distinct || distinctOn) ||
      raws.some((text) => /^\s*distinct\b/i.test(text)),
    group: has("group") || has("having"),
    aggregate:
      columns.some(({ type = "" }) => /^(aggregate|analytic)/.test(type)) ||
      raws.some((text) => windowCall.test(text)),
    aliases: items.flatMap((item) => newNamesOf(query, item)),
  };
  checkShape(shape, keys);
}

/** An item is a name, a raw, a subquery, or an object of those by alias. */
function rawsOf(item: unknown): string[] {
  if (typeof item !== "object" || item === null || "_statements" in item) return [];
  return "isRawInstance" in item
    ? [String(Reflect.get(item, "sql"))]
    : Object.values(item).flatMap(rawsOf);
}

function newNamesOf(query: Builder, item: unknown): string[] {
  const alone = query.client.queryBuilder();
  alone.queryContext(query.queryContext());
  alone.select(item as Knex.Raw);
  const text = alone.toSQL().sql.slice("select ".length);
  return [...text.matchAll(aliased)].flatMap(([, column, alias = ""]) =>
    column === alias ? [] : [alias],
  );
}
