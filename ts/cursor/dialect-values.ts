// Spells a cursor's values so that each database compares them exactly. A value that would be
// rounded on its way is refused, since the page would begin at another row.

import { inspect } from "node:util";
import { CressetError } from "../error.ts";
import type { DialectName, SqlParameter } from "./dialect.ts";
import { isTimestamp, type Key } from "./keys.ts";

/**
 * How a column holds a value. A timestamp is a count since 1970 or text in a pattern such as
 * `YYYY-MM-DDTHH:MM:SS.SSSZ`; in SQLite a decimal is `text` or a `number`, and a bigint may be
 * `text`; a UUID is text or `bytes`.
 */
export type StoredForm =
  | `unix-${"s" | "ms" | "us" | "ns"}`
  | `YYYY-MM-DD${" " | "T"}HH:MM:SS${string}`
  | "text"
  | "number"
  | "lower-case"
  | "upper-case"
  | "bytes";

/** Takes a decoded value that is not null. */
export type Binder = (value: unknown) => { parameter: SqlParameter; cast?: string };

const timePattern = /^YYYY-MM-DD([ T])HH:MM:SS(?:\.(S{1,9}))?(Z|\+00(?::00)?)?$/;
const unixDigits = new Map(["s", "ms", "us", "ns"].map((unit, at) => [`unix-${unit}`, at * 3]));
const timeForms = 'a pattern such as "YYYY-MM-DD HH:MM:SS.SSS", or unix-s, -ms, -us or -ns';

/** @throws CressetError `invalid_option`, on page one already, if `stored` is wrong or needed. */
export function binderOf(key: Key, dialect: DialectName, stored: string | undefined): Binder {
  if (isTimestamp(key)) return timeBinder(key, dialect, stored);
  if (key.type === "uuid") return uuidBinder(key, stored);
  if (dialect === "sqlite" && stored === "text" && ["bigint", "decimal"].includes(key.type)) {
    return (value) => ({ parameter: String(value) });
  }
  if (dialect === "sqlite" && key.type === "decimal") {
    if (stored !== "number") throw badForm(key, '"text" or "number"', stored);
    return (value) =>
      /^-?\d+$/.test(String(value)) && fitsInt64(BigInt(String(value)))
        ? { parameter: BigInt(String(value)) }
        : { parameter: Number(value) };
  }
  if (stored !== undefined) throw badForm(key, "left out", stored);
  if (key.type === "bytes") return (value) => ({ parameter: Buffer.from(value as Uint8Array) });
  return (value) => plainBinders[dialect](value, key);
}

const plainBinders: Record<DialectName, (value: unknown, key: Key) => ReturnType<Binder>> = {
  // With no cast a parameter takes its column's type, so 0.1 is the 0.1 that a `real` holds.
  postgres(value, key) {
    if (key.type === "date") return { parameter: withEra(String(value)) };
    return { parameter: typeof value === "boolean" ? value : String(value) };
  },
  sqlite(value, key) {
    if (typeof value === "boolean") return { parameter: Number(value) };
    if (typeof value === "bigint" && !fitsInt64(value)) {
      throw inexact(key, 'within 64 bits unless stored as "text"', value);
    }
    if (Number.isNaN(value)) throw inexact(key, "a number", value);
    return { parameter: value as SqlParameter };
  },
  mysql(value, key) {
    if (typeof value === "boolean") return { parameter: Number(value) };
    if (key.type === "float" && !Number.isFinite(value)) throw inexact(key, "finite", value);
    if (key.type !== "decimal" && typeof value !== "bigint") {
      return { parameter: value as SqlParameter };
    }
    // Text beside a number would be compared as a double.
    const [, whole, fraction = ""] = /^-?0*(\d+)(?:\.(\d+))?$/.exec(String(value)) ?? [];
    const digits = whole === "0" ? 0 : (whole?.length ?? Number.POSITIVE_INFINITY);
    if (digits + fraction.length > 65 || fraction.length > 38) {
      throw inexact(key, "within the range of DECIMAL", value);
    }
    return { parameter: String(value), cast: `DECIMAL(65, ${fraction.length})` };
  },
};

function timeBinder(key: Key, dialect: DialectName, stored: string | undefined): Binder {
  if (stored === undefined && dialect === "postgres") {
    // `timestamptz` heeds the Z and `timestamp` drops it, so the session's zone plays no part.
    return (value) => {
      if (/\.\d{6}0*[1-9]/.test(String(value))) throw inexact(key, "whole microseconds", value);
      return { parameter: withEra(String(value)) };
    };
  }
  const form = stored ?? (dialect === "mysql" ? "YYYY-MM-DD HH:MM:SS.SSSSSS" : "");
  const digits = unixDigits.get(form);
  if (digits !== undefined) {
    return (value) => {
      const { date, time, fraction } = splitTime(key, value, digits);
      const seconds = BigInt(Date.parse(`${date}T${time}Z`) / 1000);
      return plainBinders[dialect](seconds * 10n ** BigInt(digits) + BigInt(fraction), key);
    };
  }
  const [matched, separator, places = "", zone = ""] = timePattern.exec(form) ?? [];
  if (matched === undefined) throw badForm(key, timeForms, stored);
  return (value) => {
    const { date, time, fraction } = splitTime(key, value, places.length);
    return { parameter: `${date}${separator}${time}${fraction && `.${fraction}`}${zone}` };
  };
}

function splitTime(key: Key, value: unknown, digits: number) {
  const [, date, time, fraction = ""] = /^(.+)T([\d:]+)(?:\.(\d+))?Z?$/.exec(String(value)) ?? [];
  if (date === undefined || /[1-9]/.test(fraction.slice(digits))) {
    throw inexact(key, `a finite time with at most ${digits} digits of fraction`, value);
  }
  return { date, time, fraction: fraction.slice(0, digits).padEnd(digits, "0") };
}

/** PostgreSQL reads no signed year: ISO 8601's year 0 is its 1 BC. */
function withEra(text: string): string {
  const [, digits, rest] = /^([+-]?\d+)(-.*)$/.exec(text) ?? [];
  if (digits === undefined) return text;
  const year = Number(digits);
  return `${String(year > 0 ? year : 1 - year).padStart(4, "0")}${rest}${year > 0 ? "" : " BC"}`;
}

function uuidBinder(key: Key, stored = "lower-case"): Binder {
  if (stored === "lower-case") return (value) => ({ parameter: String(value) });
  if (stored === "upper-case") return (value) => ({ parameter: String(value).toUpperCase() });
  if (stored !== "bytes") throw badForm(key, '"lower-case", "upper-case" or "bytes"', stored);
  return (value) => ({ parameter: Buffer.from(String(value).replaceAll("-", ""), "hex") });
}

function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

function badForm(key: Key, expected: string, got: unknown): CressetError {
  const message = `expected stored.${key.name}, the form that the column holds, to be ${expected}`;
  return new CressetError("invalid_option", `toSql: ${message}; got ${inspect(got)}.`);
}

function inexact(key: Key, expected: string, got: unknown): CressetError {
  const message = `expected ${key.name} to be ${expected}, got ${inspect(got)}.`;
  return new CressetError("invalid_key_value", `toSql: ${message}`);
}
