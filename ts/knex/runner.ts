// Adds a page's clauses to a copy of a Knex query, and runs it.

import type { Knex } from "knex";
import type { Cursor } from "../cursor/define.ts";
import type { DialectName } from "../cursor/dialect.ts";
import type { Page } from "../cursor/page.ts";
import type { ConnectionRequest, PageRequest } from "../cursor/page-request.ts";
import { paginateWith, type SqlTemplate, type Step } from "../cursor/paginate.ts";
import { invalidQuery, withColumnsRenamed } from "../cursor/query-shape.ts";
import type { Connection } from "../cursor/relay.ts";
import { asBuilder, type Builder, copyOf, type Statement, statementsOf } from "./builder.ts";
import { checkQuery } from "./query-check.ts";

const dialectNames: Record<string, DialectName> = {
  postgresql: "postgres",
  mysql: "mysql",
  sqlite3: "sqlite",
};

export function paginateQuery(
  given: unknown,
  cursor: Cursor,
  request: PageRequest | ConnectionRequest,
): Promise<Page<object> | Connection<object>> {
  // The caller may change its builder while a step is under way.
  const query = copyOf(asBuilder(given));
  const dialect = dialectNames[query.client.dialect];
  if (dialect === undefined) {
    throw invalidQuery("a query for PostgreSQL, MySQL or SQLite", query.client.dialect);
  }
  const renamed = withColumnsRenamed(cursor, (name) => nameAfterWrapping(query, name));
  checkQuery(query, renamed.keys);
  // Knex selects `*` only while nothing else is selected.
  if (statementsOf(query, "columns").every(isEmpty)) query.select("*");
  encloseConditions(query);
  const run = async (step: Step): Promise<object[]> => queryOf(query, step);
  return paginateWith({ dialect, run }, renamed, request);
}

function queryOf(query: Builder, { where, orderBy, select, limit }: Step): Knex.QueryBuilder {
  const page = copyOf(query);
  page.select(select.map(({ sql, alias }) => verbatim(query, `${sql} AS ${alias}`)));
  if (where !== undefined) page.where(rawOf(query, where));
  return page.orderByRaw("?", [verbatim(query, orderBy)]).limit(limit);
}

function isEmpty({ type, value }: Statement): boolean {
  return type === undefined && Array.isArray(value) && value.length === 0;
}

/** Knex joins conditions without parentheses, so an `orWhere` would escape the page's. */
function encloseConditions(query: Builder): void {
  const conditions = statementsOf(query, "where");
  query.clear("where").where((inner) => {
    inner.queryContext(query.queryContext());
    (inner as Builder)._statements.push(...conditions);
  });
}

/** Text and values both go in as bindings, so that Knex looks for no placeholder in the text. */
function rawOf(query: Builder, { strings, values }: SqlTemplate): Knex.Raw {
  const parts = strings.flatMap((text, at) => [
    ...(text === "" ? [] : [verbatim(query, text)]),
    ...values.slice(at, at + 1),
  ]);
  return query.client.raw(parts.map(() => "?").join(" "), parts);
}

/** A raw without bindings stays as it is, until PostgreSQL's client numbers each bare `?`. */
function verbatim({ client }: Builder, text: string): Knex.Raw {
  if (client.dialect !== "postgresql") return client.raw(text);
  if (text.includes("\\?")) {
    throw invalidQuery("keys that Knex can send", "one with a backslash before a question mark");
  }
  return client.raw(text.replaceAll("?", "\\?"));
}

/** The name that the `wrapIdentifier` option hands on to be quoted. */
function nameAfterWrapping(query: Builder, name: string): string {
  let wrapped = name;
  const keep = (value: string) => {
    wrapped = value;
    return value;
  };
  query.client.config.wrapIdentifier?.(name, keep, query.queryContext());
  return wrapped;
}
