// Adds a page's clauses to a Kysely query, and runs it.

import {
  AliasNode,
  AndNode,
  type Compilable,
  IdentifierNode,
  ParensNode,
  type RawNode,
  type SelectQueryBuilder,
  type SelectQueryNode,
  sql,
  WhereNode,
} from "kysely";
import type { Cursor } from "../cursor/define.ts";
import type { DialectName } from "../cursor/dialect.ts";
import type { Page } from "../cursor/page.ts";
import type { ConnectionRequest, PageRequest } from "../cursor/page-request.ts";
import { paginateWith, type Step } from "../cursor/paginate.ts";
import { invalidQuery, withColumnsRenamed } from "../cursor/query-shape.ts";
import type { Connection } from "../cursor/relay.ts";
import { checkQuery } from "./query-check.ts";

type Query = SelectQueryBuilder<unknown, never, object>;

/** A query hides its dialect, but shows it in how it spells a name and a parameter. */
const spellings: Record<string, DialectName> = {
  'select "a" $1': "postgres",
  "select `a` ?": "mysql",
  'select "a" ?': "sqlite",
};

export function paginateQuery(
  given: Compilable,
  cursor: Cursor,
  request: PageRequest | ConnectionRequest,
): Promise<Page<object> | Connection<object>> {
  const query = given as Query;
  if (query?.isSelectQueryBuilder !== true) {
    throw invalidQuery("a query from Kysely's selectFrom", "something else");
  }
  const renamed = withColumnsRenamed(cursor, (name) => nameAfterPlugins(query, name));
  checkQuery(query.toOperationNode(), renamed.keys);
  const run = (step: Step) => queryOf(query, step).execute();
  return paginateWith({ dialect: dialectOf(query), run }, renamed, request);
}

function queryOf(query: Query, { where, orderBy, select, limit }: Step): Query {
  const keys = select.map((key) => sql.raw(key.sql).as(sql.raw(key.alias)));
  const page = query.select(keys).orderBy(sql.raw(orderBy)).limit(limit);
  if (where === undefined) return page;
  const condition = sql(where.strings, ...where.values).toOperationNode();
  // Kysely's own `where` puts no parentheses round an earlier raw `a OR b`.
  return rewrite(page, (node) => {
    const own = node.where && ParensNode.create(node.where.where);
    return { ...node, where: WhereNode.create(own ? AndNode.create(own, condition) : condition) };
  });
}

function dialectOf(query: Query): DialectName {
  const probe = rewrite(query, () => selectOnly(sql`${sql.id("a")} ${0}`.toOperationNode()));
  const dialect = spellings[probe.compile().sql];
  if (dialect !== undefined) return dialect;
  throw invalidQuery("a query for PostgreSQL, MySQL or SQLite", "one in another dialect");
}

function selectOnly(selection: RawNode): SelectQueryNode {
  // The compiler writes any node that stands there, though the type lists fewer.
  return { kind: "SelectQueryNode", selections: [selection as never] };
}

/** `createdAt` is `created_at` under the CamelCasePlugin, which does not look into raw SQL. */
function nameAfterPlugins(query: Query, name: string): string {
  const { selections } = query.clearSelect().select(sql.lit(0).as(name)).toOperationNode();
  const selection = selections?.[0]?.selection;
  const alias = selection && AliasNode.is(selection) ? selection.alias : undefined;
  return alias && IdentifierNode.is(alias) ? alias.name : name;
}

/** Changes the query's tree after its own plugins have. */
function rewrite(query: Query, change: (node: SelectQueryNode) => SelectQueryNode): Query {
  return query.withPlugin({
    transformQuery: ({ node }) => change(node as SelectQueryNode),
    transformResult: async ({ result }) => result,
  });
}
