// Joins a definition's codec to the functions that page with it.

import { type CursorOptions, createCodec } from "./codec.ts";
import type { Codec, Key, KeyRow } from "./keys.ts";
import { type Page, toPage } from "./page.ts";
import type { ConnectionRequest, PageRequest } from "./page-request.ts";
import { type Connection, toConnection } from "./relay.ts";
import { type SqlClauses, type SqlOptions, toSql } from "./sql.ts";

/** One sort order: its tokens, its SQL and its pages. */
export interface Cursor<Keys extends readonly Key[] = readonly Key[]> extends Codec<Keys> {
  /** The clauses that select one page. @throws CressetError as `decode` does. */
  toSql(options: SqlOptions): SqlClauses;
  /**
   * Makes a page of the up to `limit + 1` rows that the clauses selected.
   *
   * @throws CressetError `invalid_key_value` if the rows show that paging repeats or loses some.
   */
  toPage<Row extends KeyRow<Keys>>(rows: readonly Row[], request: PageRequest): Page<Row>;
  /** As `toPage`, in the shape of a Relay connection. */
  toConnection<Row extends KeyRow<Keys>>(
    rows: readonly Row[],
    request: ConnectionRequest,
  ): Connection<Row>;
}

/**
 * Defines a sort order. The types of `encode` and `decode` follow from its keys.
 *
 * @throws CressetError `invalid_option` for a bad key, secret or expiry.
 * @example
 * const byNewest = defineCursor({
 *   keys: [
 *     { name: "created_at", type: "timestamp", order: "desc" },
 *     { name: "id", type: "bigint", order: "desc" },
 *   ],
 * });
 * const token = byNewest.encode({ created_at: "2025-12-09 10:00:00.1234+00", id: 7n });
 * byNewest.decode(token); // { created_at: "2025-12-09T10:00:00.123400Z", id: 7n }
 */
export function defineCursor<const Keys extends readonly Key[]>(
  options: CursorOptions<Keys>,
): Cursor<Keys> {
  const codec = createCodec(options);
  const isSealed = options.secret !== undefined;
  return {
    ...codec,
    toSql: (request) => toSql(codec, request, isSealed),
    toPage: (rows, request) => toPage(codec, rows, request),
    toConnection: (rows, request) => toConnection(codec, rows, request),
  };
}
