// Cursors of the form `<position>|<id>`, for services whose clients already hold some. They are
// neither bound to a scope nor safe in a URL as they are.

import { addon } from "../addon/addon.ts";
import { checkOptionNames } from "../options.ts";
import { refusal } from "../refusal.ts";
import { checkToken, textOf, tokenLengthMax } from "./codec-values.ts";
import { checkKeys, type Precision } from "./keys.ts";

type Id = string | number | bigint;

const instantExample = "a time that exists, such as 2025-12-09T10:00:00.123456+00:00";

/**
 * Writes the time as Python's `isoformat` writes UTC: with six digits of fraction, or none if it is
 * zero. Nanoseconds take nine. `time` and `precision` are those of a `timestamp` key.
 *
 * @throws CressetError `invalid_key_value` if the time or the id is bad or may have lost digits.
 * @example
 * encodeTimeIdCursor("2025-12-09 12:00:00.5+02", "a1"); // "2025-12-09T10:00:00.500000+00:00|a1"
 */
export function encodeTimeIdCursor(
  time: string | bigint | Date,
  id: Id,
  options: { readonly precision?: Precision } = {},
): string {
  checkOptionNames(options, { precision: true }, "encodeTimeIdCursor");
  const { precision = "ns" } = options;
  const [key] = checkKeys([{ name: "time", type: "timestamp", precision }] as const);
  const utc = inUtc(textOf(key, time), precision);
  if (utc !== null) return join(`${utc.replace(/\.\d{3}$/, "$&000")}+00:00`, id);
  throw refusal("invalid_key_value", "time", `${instantExample}, in whole ${precision}`, time);
}

/**
 * `time` is ISO 8601 text in UTC with every digit kept; a time without a zone is taken as UTC.
 *
 * @throws CressetError `cursor_malformed` or `cursor_too_long`.
 * @example
 * decodeTimeIdCursor("2025-12-09T12:00:00.123456+02:00|a1");
 * // { time: "2025-12-09T10:00:00.123456Z", id: "a1" }
 */
export function decodeTimeIdCursor(text: string): { time: string; id: string } {
  const [time, id] = split(text, "time");
  const utc = inUtc(time, "ns");
  if (utc !== null) return { time: `${utc}Z`, id };
  const hint = /:[\d.]+ \d\d/.test(time) ? " (in a URL, a + must be written %2B)" : "";
  throw refusal("cursor_malformed", "cursor", instantExample + hint, time);
}

/**
 * @throws CressetError `invalid_key_value` if the index is no safe integer, or the id is bad.
 * @example
 * encodeIndexCursor(42, "a1"); // "42|a1"
 */
export function encodeIndexCursor(index: number, id: Id): string {
  if (Number.isSafeInteger(index)) return join(String(index), id);
  throw refusal("invalid_key_value", "index", "a safe integer", index);
}

/**
 * @throws CressetError `cursor_malformed` or `cursor_too_long`.
 * @example
 * decodeIndexCursor("42|a1"); // { index: 42, id: "a1" }
 */
export function decodeIndexCursor(text: string): { index: number; id: string } {
  const [digits, id] = split(text, "index");
  const index = Number(digits);
  if (/^-?\d+$/.test(digits) && Number.isSafeInteger(index)) return { index, id };
  throw refusal("cursor_malformed", "cursor", "a safe integer before the |", digits);
}

function inUtc(time: string, precision: Precision): string | null {
  const nanoseconds = addon.CursorCodec.parseTime(time, precision);
  return nanoseconds === null ? null : addon.CursorCodec.formatTime(nanoseconds);
}

function join(position: string, id: Id): string {
  const text = `${position}|${textOf({ name: "id", type: "bigint" }, id)}`;
  if (id !== "" && text.length <= tokenLengthMax) return text;
  const expected = `text that is not empty and fits a cursor of ${tokenLengthMax} characters`;
  throw refusal("invalid_key_value", "id", expected, id);
}

/** At the first bar, since an id may hold more. */
function split(text: string, position: string): [position: string, id: string] {
  const bar = checkToken(text).indexOf("|");
  if (bar > 0 && bar < text.length - 1) return [text.slice(0, bar), text.slice(bar + 1)];
  throw refusal("cursor_malformed", "cursor", `<${position}>|<id>`, text);
}
