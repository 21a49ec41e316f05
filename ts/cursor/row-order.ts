// Tells how two rows stand in the keys' order, where that is certain without the database.

import { isDeepStrictEqual } from "node:util";
import { addon } from "../addon/addon.ts";
import { conversions, tokenLengthMax } from "./codec-values.ts";
import { isTimestamp, type Key } from "./keys.ts";

/** Negative for before, zero for equal, positive for after; NaN if only the database can tell. */
type Order = number;

const unknown: Order = Number.NaN;

/** Each side is a row from a driver, or the values of a token. */
export function compareRows(keys: readonly Key[], left: object, right: object): Order {
  for (const key of keys) {
    const order = compareValues(key, Reflect.get(left, key.name), Reflect.get(right, key.name));
    if (order !== 0) return order;
  }
  return 0;
}

function compareValues(key: Key, left: unknown, right: unknown): Order {
  if (left === right) return 0;
  if (left === null || right === null) {
    if (key.nulls === undefined) return unknown;
    return (left === null) === (key.nulls === "first") ? -1 : 1;
  }
  const { toText } = conversions[key.type];
  const leftText = toText(left, key);
  const rightText = toText(right, key);
  if (typeof leftText !== "string" || typeof rightText !== "string") {
    return isDeepStrictEqual(left, right) ? 0 : unknown;
  }
  if (leftText === rightText) return 0;
  if (Math.max(leftText.length, rightText.length) > tokenLengthMax) return unknown;
  return compareTexts(key, leftText, rightText) * (key.order === "desc" ? -1 : 1);
}

/** Text has a collation, and MariaDB sorts a UUID by its groups in another order. */
function compareTexts(key: Key, left: string, right: string): Order {
  if (isTimestamp(key) || key.type === "date") {
    const leftNs = addon.CursorCodec.parseTime(left, "ns");
    const rightNs = addon.CursorCodec.parseTime(right, "ns");
    return leftNs === null || rightNs === null ? unknown : Number(leftNs - rightNs);
  }
  switch (key.type) {
    case "float":
    case "boolean":
      return Number(left) - Number(right);
    case "integer":
    case "bigint":
    case "decimal":
      return compareDigits(left, right);
    case "uuid":
      return left.toLowerCase() === right.toLowerCase() ? 0 : unknown;
    default:
      return unknown;
  }
}

/** The column may hold numbers as text, so an order is certain only where both readings agree. */
function compareDigits(left: string, right: string): Order {
  const digits = /^(?:0|[1-9]\d*)$/;
  if (!digits.test(left) || !digits.test(right)) return unknown;
  const asText = left < right ? -1 : 1;
  return (left.length - right.length) * asText >= 0 ? asText : unknown;
}
