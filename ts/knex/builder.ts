// The private parts of a Knex builder that paging needs, since Knex has no public way to read one.

import type { Knex } from "knex";
import { invalidQuery } from "../cursor/query-shape.ts";

export interface Statement {
  grouping: string;
  type?: string;
  value?: unknown;
  distinct?: boolean;
  distinctOn?: boolean;
}

export interface Builder extends Knex.QueryBuilder {
  _method: string;
  _statements: Statement[];
  _single: { limit?: unknown; offset?: unknown };
  _timeout?: number | undefined;
  _cancelOnTimeout?: boolean | undefined;
}

export function asBuilder(query: unknown): Builder {
  if (Array.isArray((query as Builder | undefined)?._statements)) return query as Builder;
  throw invalidQuery("a Knex query builder that has not been awaited", "something else");
}

/** Knex's `clone` leaves the timeout behind. */
export function copyOf(query: Builder): Builder {
  const { _timeout, _cancelOnTimeout } = query;
  return Object.assign(query.clone() as Builder, { _timeout, _cancelOnTimeout });
}

export function statementsOf(query: Builder, grouping: string): Statement[] {
  return query._statements.filter((statement) => statement.grouping === grouping);
}
