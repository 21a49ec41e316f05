// Selects a key so that its value arrives whole. Drivers round big integers and make Dates of
// times, and sessions choose how times and floats print, so the database is asked for plain text.

import { Buffer } from "node:buffer";
import type { DialectName } from "./dialect.ts";
import { unixDigits } from "./dialect-values.ts";
import { isTimestamp, type Key, type KeyType } from "./keys.ts";

export interface Selector {
  sql(column: string): string;
  /** From what the driver gave, which is not null, to what `encode` takes. */
  read(value: unknown): unknown;
}

type Kind = "time" | "number" | "float" | "boolean" | "text" | "bytes";

const kinds: Record<KeyType, Kind> = {
  timestamp: "time",
  "local-timestamp": "time",
  date: "time",
  integer: "number",
  bigint: "number",
  decimal: "number",
  float: "float",
  text: "text",
  uuid: "text",
  bytes: "bytes",
  boolean: "boolean",
};

const asItIs = (value: unknown): unknown => value;
const fromHex = (value: unknown): Buffer => Buffer.from(String(value), "hex");
/** A letter goes before text, so that no plugin takes it for JSON or a time and parses it. */
const unmark = (value: unknown): unknown => (typeof value === "string" ? value.slice(1) : value);

const mysqlNumber = (column: string): string => `CAST(${column} + 0 AS CHAR)`;
/** SQLite prints a real to 15 digits, but hands it over whole. */
const sqliteNumber = (column: string): string =>
  `CASE typeof(${column}) WHEN 'integer' THEN CAST(${column} AS TEXT) ELSE ${column} END`;
const sqliteText: Selector = {
  sql: (column) => `CASE typeof(${column}) WHEN 'text' THEN 'k' || ${column} ELSE ${column} END`,
  read: unmark,
};

const selectors: Record<DialectName, Record<Kind, Selector>> = {
  postgres: {
    // JSON has ISO 8601 times, whatever DateStyle is.
    time: { sql: (column) => `('k' || (to_json(${column}) #>> '{}'))`, read: unmark },
    number: { sql: (column) => `CAST(${column} AS text)`, read: asItIs },
    // A float's text depends on extra_float_digits, and its bits do not.
    float: {
      sql: (column) => `encode(float8send(CAST(${column} AS float8)), 'hex')`,
      read: (value) => fromHex(value).readDoubleBE(),
    },
    boolean: { sql: (column) => `CAST(CAST(${column} AS int) AS text)`, read: Number },
    text: { sql: (column) => `('k' || CAST(${column} AS text))`, read: unmark },
    bytes: { sql: (column) => `encode(${column}, 'hex')`, read: fromHex },
  },
  mysql: {
    time: { sql: (column) => `CONCAT('k', CAST(${column} AS CHAR))`, read: unmark },
    // The sum makes a number of a BIT, and drops the zeros of a ZEROFILL.
    number: { sql: mysqlNumber, read: asItIs },
    // A FLOAT prints six digits, and the sum is the DOUBLE that comparisons see. MySQL rounds a
    // DOUBLE's text to 22 characters, except in JSON.
    float: {
      sql: (column) => `CONCAT('k', CAST(JSON_ARRAY(${column} + 0e0) AS CHAR(64)))`,
      read: (value) => (value === "k[null]" ? null : Number(String(value).slice(2, -1))),
    },
    boolean: { sql: mysqlNumber, read: Number },
    text: { sql: (column) => `CONCAT('k', CAST(${column} AS CHAR))`, read: unmark },
    bytes: { sql: (column) => `HEX(${column})`, read: fromHex },
  },
  sqlite: {
    time: sqliteText,
    number: { sql: sqliteNumber, read: digitsOf },
    float: { sql: sqliteNumber, read: Number },
    boolean: { sql: sqliteNumber, read: Number },
    text: sqliteText,
    bytes: {
      sql: (column) => `CASE WHEN ${column} NOTNULL THEN hex(${column}) END`,
      read: fromHex,
    },
  },
};

export function selectorOf(key: Key, dialect: DialectName, form: string | undefined): Selector {
  const { number, bytes, [kinds[key.type]]: plain } = selectors[dialect];
  const digits = unixDigits.get(form ?? "");
  if (isTimestamp(key) && digits !== undefined) {
    return { sql: number.sql, read: (value) => nanosecondsOf(number.read(value), digits) };
  }
  return form === "bytes" ? { sql: bytes.sql, read: uuidOf } : plain;
}

/** The shortest text of a large whole double ends in zeros that the double lacks. */
function digitsOf(value: unknown): unknown {
  if (typeof value !== "number") return value;
  return Number.isInteger(value) ? String(BigInt(value)) : String(value);
}

/** What is no count is left for `encode` to refuse. */
function nanosecondsOf(count: unknown, digits: number): unknown {
  if (!/^-?\d+$/.test(String(count))) return Number(count);
  return BigInt(String(count)) * 10n ** BigInt(9 - digits);
}

function uuidOf(hex: unknown): string {
  return String(hex).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
