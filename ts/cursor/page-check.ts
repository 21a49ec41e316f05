// Refuses rows which show that paging repeats or loses some. Each check rests on one query's rows
// and the request that selected them, so rows that change between pages cannot trip it.

import { CressetError } from "../error.ts";
import { refusal } from "../refusal.ts";
import { checkStoredNames, type StoredForms, spellingOf } from "./dialect-values.ts";
import type { Codec, Key } from "./keys.ts";
import { isGiven, type PageRange } from "./page-request.ts";
import { compareRows } from "./row-order.ts";

const causes =
  "Does the query use toSql's where and orderBy, does stored name the column's form, and does " +
  "the driver keep every digit of each key?";

/** A row that is not strictly between the request's cursors has been served before. */
export function checkRange<Keys extends readonly Key[]>(
  codec: Codec<Keys>,
  items: readonly object[],
  range: PageRange,
): void {
  for (const side of ["after", "before"] as const) {
    const bound = boundOf(codec, range[side], range.scope);
    if (bound === undefined) continue;
    const sign = side === "after" ? 1 : -1;
    if (items.some((item) => sign * compareRows(codec.keys, item, bound) <= 0)) {
      throw broken(`Expected only rows ${side} the cursor's, got one that is not. ${causes}`);
    }
  }
}

/** The next page starts past `last`, so it would lack an `extra` row that does not lie there. */
export function checkCut(
  keys: readonly Key[],
  last: object,
  extra: object,
  backward: boolean,
): void {
  const order = compareRows(keys, extra, last) * (backward ? -1 : 1);
  const names = keys.map((key) => key.name).join(", ");
  if (order === 0) {
    const advice = "Select every key; end on a unique one.";
    throw broken(`Expected rows to differ in (${names}), got two alike. ${advice}`);
  }
  if (order < 0) throw broken(`Expected rows in the order of (${names}), got another. ${causes}`);
  const parting = keys.find((key) => compareRows([key], extra, last) !== 0) as Key;
  if (parting.nulls === undefined && Reflect.get(extra, parting.name) === null) {
    throw broken(`${parting.name}: got null; a key that may be null needs the option nulls.`);
  }
}

/** Rows in another spelling than the parameters' can be skipped without a trace in later pages. */
export function checkSpelling(
  keys: readonly Key[],
  rows: readonly object[],
  stored: StoredForms,
): void {
  checkStoredNames(keys, stored, "a page's stored");
  for (const [name, form] of Object.entries(stored)) {
    const spelling = spellingOf(form);
    if (spelling === undefined) continue;
    for (const row of rows) {
      const value: unknown = Reflect.get(row, name);
      if (typeof value !== "string" || spelling.test(value)) continue;
      throw refusal("invalid_key_value", name, `the form that stored names, ${form}`, value);
    }
  }
}

/** Judging a token is the query's job: this one may have expired since, or be the caller's own. */
function boundOf<Keys extends readonly Key[]>(
  codec: Codec<Keys>,
  token: PageRange["after"],
  scope: unknown,
): object | undefined {
  if (!isGiven(token)) return undefined;
  try {
    return codec.decode(token, { scope });
  } catch (error) {
    if (error instanceof CressetError && error.code.startsWith("cursor_")) return undefined;
    throw error;
  }
}

function broken(message: string): CressetError {
  return new CressetError("invalid_key_value", message);
}
