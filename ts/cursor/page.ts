// Turns the rows of a query, which fetched one more than was asked for, into a page.

import { isDeepStrictEqual } from "node:util";
import { CressetError } from "../error.ts";
import { checkOptionNames } from "../options.ts";
import type { Codec, Key, KeyRow } from "./keys.ts";
import { type ConnectionRequest, isGiven, type PageRequest, readRequest } from "./page-request.ts";

/** Rows in the keys' order, whichever way they were fetched. */
export interface Page<Row> {
  items: Row[];
  /** Pass it as `after`. It is null at the end. */
  nextCursor: string | null;
  /** Pass it as `before`. It is null at the start. */
  previousCursor: string | null;
}

export function toPage<Keys extends readonly Key[], Row extends KeyRow<Keys>>(
  codec: Codec<Keys>,
  rows: readonly Row[],
  request: PageRequest,
): Page<Row> {
  const known = { after: true, before: true, scope: true, limit: true, direction: true } as const;
  checkOptionNames(request, known, "toPage");
  const { items, hasNext, hasPrevious } = cutPage(codec, rows, request, "limit");
  const cursorOf = (row?: Row) => (row ? codec.encode(row, { scope: request.scope }) : null);
  return {
    items,
    nextCursor: hasNext ? cursorOf(items.at(-1)) : null,
    previousCursor: hasPrevious ? cursorOf(items[0]) : null,
  };
}

/** The extra row tells of more ahead, and the cursor that led here tells of more behind. */
export function cutPage<Keys extends readonly Key[], Row extends KeyRow<Keys>>(
  codec: Codec<Keys>,
  rows: readonly Row[],
  request: PageRequest | ConnectionRequest,
  sizeName: string,
): { items: Row[]; hasNext: boolean; hasPrevious: boolean } {
  if (!Array.isArray(rows)) throw new TypeError(`Expected an array of rows, got ${typeof rows}.`);
  const { size, backward } = readRequest(request);
  if (size === undefined) {
    throw new CressetError("invalid_page_size", `Expected ${sizeName}, got no page size.`);
  }
  const items = rows.slice(0, size);
  const hasMore = rows.length > size;
  if (hasMore && size > 0) refuseTie(codec.keys, rows[size - 1], rows[size]);
  return backward
    ? { items: items.reverse(), hasNext: isGiven(request.before), hasPrevious: hasMore }
    : { items, hasNext: hasMore, hasPrevious: isGiven(request.after) };
}

/** No cursor can point between two rows with equal keys, so the second would be lost. */
function refuseTie(keys: readonly Key[], last: object, extra: object): void {
  const tied = keys.every(({ name }) =>
    isDeepStrictEqual(Reflect.get(last, name), Reflect.get(extra, name)),
  );
  if (!tied) return;
  const names = keys.map((key) => key.name).join(", ");
  const message = `Expected rows to differ in (${names}), got two alike.`;
  throw new CressetError("invalid_key_value", `${message} Select every key; end on a unique one.`);
}
