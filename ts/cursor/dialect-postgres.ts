// PostgreSQL's parameters. One without a cast takes its column's type, so 0.1 is the 0.1 that a
// `real` holds, and a time that ends in Z suits `timestamptz` and `timestamp` in any session zone.

import { type Binding, fitsBits, isZeroDate, UnfitValue } from "./dialect.ts";
import type { Key } from "./keys.ts";

/** Days as the number YYYYMMDD, with ISO 8601's years. The first is 24 November 4714 BC. */
const dayMin = -4713_0000 + 1124;
const dateMax = 5874897_1231;
const timestampMax = 294276_1231;
const wholeDigitsMax = 131_072;
const fractionDigitsMax = 16_383;

/** `isSealed` says that the value came from a row, and so fits its column. */
export function bindPostgres(value: unknown, key: Key, isSealed: boolean): Binding {
  if (typeof value === "boolean") return { parameter: value };
  const parameter = String(value);
  if (key.type === "date") return bindPostgresTime(parameter, key);
  if (key.type === "text") return bindText(parameter);
  if (key.type === "decimal") checkNumeric(parameter);
  const type = isSealed ? undefined : widerType(value, key);
  return type === undefined ? { parameter } : { parameter, wrap: (place) => `${place}::${type}` };
}

/** Takes a date or a timestamp as `decode` gives it. PostgreSQL reads no signed year. */
export function bindPostgresTime(text: string, key: Key): Binding {
  const [, digits, month, day, time = ""] = /^([+-]?\d+)-(\d\d)-(\d\d)(.*)$/.exec(text) ?? [];
  if (digits === undefined) return verbatim(text);
  if (isZeroDate(text)) throw new UnfitValue("a day of the calendar");
  if (/\.\d{6}0*[1-9]/.test(time)) throw new UnfitValue("whole microseconds");
  const year = Number(digits);
  const dayNumber = year * 10_000 + Number(`${month}${day}`);
  if (dayNumber < dayMin || dayNumber > (key.type === "date" ? dateMax : timestampMax)) {
    throw new UnfitValue("within PostgreSQL's range of years");
  }
  const yearOfEra = String(year > 0 ? year : 1 - year).padStart(4, "0");
  return verbatim(`${yearOfEra}-${month}-${day}${time}${year > 0 ? "" : " BC"}`);
}

/**
 * postgres.js passes a parameter whose type is a time through a Date, which drops microseconds and
 * applies the process's zone. A cast from text would have to name the column's type, which a key
 * does not tell. So the value goes in an array, whose text drivers leave alone, and the CASE lends
 * it the column's type. The planner folds the CASE away, so an index still seeks.
 */
export function verbatim(text: string): Binding {
  return {
    parameter: `{"${text.replace(/["\\]/g, "\\$&")}"}`,
    wrap: (place, column) => `(CASE WHEN false THEN ARRAY[${column}] ELSE ${place} END)[1]`,
  };
}

/** A text key may stand for a column of times that is selected as text. */
function bindText(text: string): Binding {
  if (text.includes("\0")) throw new UnfitValue("text without NUL");
  return /^\d{4}-\d\d-\d\d \d\d:/.test(text) ? verbatim(text) : { parameter: text };
}

/** For a value that the narrowest column of its key's type cannot read, a type that compares. */
function widerType(value: unknown, key: Key): string | undefined {
  if (typeof value === "bigint") return fitsBits(64, value) ? undefined : "numeric";
  if (typeof value !== "number") return undefined;
  if (key.type === "integer") return fitsBits(16, BigInt(value)) ? undefined : "bigint";
  const single = Math.fround(value);
  const isLost = single !== value && (single === 0 || Math.abs(single) === Infinity);
  return isLost ? "float8" : undefined;
}

function checkNumeric(text: string): void {
  const [, whole = "", fraction = "", exponent = "0"] =
    /^[+-]?(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text) ?? [];
  const shift = Number(exponent);
  if (whole.length + shift > wholeDigitsMax || fraction.length - shift > fractionDigitsMax) {
    throw new UnfitValue("within the range of numeric");
  }
}
