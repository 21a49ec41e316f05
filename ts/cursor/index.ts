// cresset/cursor: keyset paging that never skips or repeats a row.

export { CressetError } from "../error.ts";
export type { CursorOptions } from "./codec.ts";
export type { Condition, SortKey } from "./condition.ts";
export { type Cursor, defineCursor } from "./define.ts";
export type { DialectName, SqlParameter } from "./dialect.ts";
export type { StoredForm } from "./dialect-values.ts";
export { id } from "./id.ts";
export { type IterateOptions, iterateItems, type PageSource, type SourcePage } from "./iterate.ts";
export type { Key as CursorKey, KeyRow, KeyType, KeyValues, ScopeOptions } from "./keys.ts";
export { type ChosenCursor, defineOrders, type Orders, type OrdersOptions } from "./orders.ts";
export type { Page } from "./page.ts";
export {
  type ConnectionRequest,
  clampPageSize,
  type PageRequest,
  type PageSizes,
} from "./page-request.ts";
export {
  decodeIndexCursor,
  decodeTimeIdCursor,
  encodeIndexCursor,
  encodeTimeIdCursor,
} from "./plain.ts";
export type { Connection } from "./relay.ts";
export type { SqlClauses, SqlOptions } from "./sql.ts";
export type { SqlTemplate, TemplateClauses, TemplateOptions } from "./sql-template.ts";
export type { Structure, StructureOptions } from "./structure.ts";
