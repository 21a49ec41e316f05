// Refuses the Kysely queries whose rows a condition, an order and a limit would change.

import {
  AliasNode,
  ColumnNode,
  IdentifierNode,
  type OperationNode,
  RawNode,
  ReferenceNode,
  type SelectQueryNode,
} from "kysely";
import type { Key } from "../cursor/keys.ts";
import { checkShape, invalidQuery, type QueryShape, windowCall } from "../cursor/query-shape.ts";

export function checkQuery(query: SelectQueryNode, keys: readonly Key[]): void {
  const selections = (query.selections ?? []).map(({ selection }) => selection);
  if (selections.length === 0) throw invalidQuery("a query with select or selectAll", "neither");
  const isDistinct = query.frontModifiers?.some(({ modifier }) => modifier === "Distinct");
  const shape: QueryShape = {
    order: query.orderBy,
    limit: query.limit ?? query.fetch ?? query.top,
    offset: query.offset,
    union: query.setOperations?.length,
    distinct: isDistinct || query.distinctOn,
    group: query.groupBy ?? query.having,
    aggregate: selections.some(readsOtherRows),
    aliases: selections.flatMap(newNameOf),
  };
  checkShape(shape, keys);
}

/** A subquery has rows of its own, and a value is the user's data, so neither is entered. */
function readsOtherRows(part: unknown): boolean {
  if (typeof part !== "object" || part === null) return false;
  const node = part as OperationNode;
  if (["SelectQueryNode", "ValueNode", "PrimitiveValueListNode"].includes(node.kind)) return false;
  if (node.kind === "AggregateFunctionNode") return true;
  if (RawNode.is(node) && windowCall.test(node.sqlFragments.join("()"))) return true;
  return Object.values(node).some(readsOtherRows);
}

function newNameOf(selection: OperationNode): string[] {
  if (!AliasNode.is(selection) || !IdentifierNode.is(selection.alias)) return [];
  const column = ReferenceNode.is(selection.node) ? selection.node.column : selection.node;
  const { name } = selection.alias;
  return ColumnNode.is(column) && column.column.name === name ? [] : [name];
}
