// Key values between what drivers hand over and the text that the core reads and writes. This side
// judges JavaScript's types; the core judges the text.

import { Buffer } from "node:buffer";
import { types } from "node:util";
import { addon } from "../addon/addon.ts";
import { CressetError } from "../error.ts";
import { refusal } from "../refusal.ts";
import type { Key, KeyOutputs, KeyType } from "./keys.ts";

/** As long as all the headers that Node's HTTP server accepts. A longer token is compressed. */
export const tokenLengthMax = 16_384;
/** The bytes of one row's unsealed token, before it is compressed. */
export const keysSizeMax = 4 * 1024 * 1024;

export interface Conversion<Output> {
  expected: string;
  /** Undefined or null if the value is of the wrong type, or may have lost digits. */
  toText(value: unknown, key: Key): string | undefined | null;
  fromText(text: string): Output;
}

const asItIs = (text: string): string => text;
const whole = "text, a bigint or a safe integer (larger numbers have lost digits)";
const instant: Conversion<string> = {
  expected: "text, or a bigint of nanoseconds since 1970",
  toText: timeText,
  fromText: asItIs,
};

export const conversions: { [Type in KeyType]: Conversion<KeyOutputs[Type]> } = {
  timestamp: instant,
  "local-timestamp": instant,
  date: { expected: "text", toText: plainText, fromText: asItIs },
  integer: { expected: whole, toText: integerText, fromText: Number },
  bigint: { expected: whole, toText: integerText, fromText: BigInt },
  decimal: {
    expected: "text, a bigint or a number of 15 digits at most (longer ones may have lost some)",
    toText: (value) => (isShortNumber(value) ? String(value) : integerText(value)),
    fromText: asItIs,
  },
  float: { expected: "a number", toText: floatText, fromText: Number },
  text: { expected: "text without a lone surrogate", toText: plainText, fromText: asItIs },
  uuid: { expected: "text", toText: plainText, fromText: asItIs },
  bytes: {
    expected: "a Uint8Array that fits a cursor",
    toText: (value) => (isShortBytes(value) ? Buffer.from(value).toString("hex") : undefined),
    fromText: (text) => Buffer.from(text, "hex"),
  },
  boolean: {
    expected: "a boolean, 0 or 1",
    toText: (value) => integerText(typeof value === "boolean" ? Number(value) : value),
    fromText: (text) => text === "1",
  },
};

/** @throws CressetError `invalid_key_value` unless `value` is of a type that `key` takes. */
export function textOf(
  key: Key,
  value: unknown,
  conversion: Conversion<unknown> = conversions[key.type],
): string {
  const text = conversion.toText(value, key);
  if (typeof text === "string") return text;
  if (types.isDate(value) && /timestamp|date/.test(key.type)) throw dateRefusal(key, value);
  throw refusal("invalid_key_value", key.name, conversion.expected, value);
}

/** @throws CressetError `cursor_malformed` or `cursor_too_long`, whatever a client sent. */
export function checkToken(token: unknown, lengthMax = tokenLengthMax): string {
  if (typeof token !== "string") throw refusal("cursor_malformed", "cursor", "a string", token);
  if (token.length <= lengthMax) return token;
  throw refusal("cursor_too_long", "cursor", `at most ${lengthMax} characters`, token);
}

export function keysTooLarge(subject: string): CressetError {
  const message =
    `${subject}: expected a row whose keys fit a cursor, ${keysSizeMax} bytes in all. ` +
    'Sort by a prefix, as with expression: "substr(title, 1, 200)".';
  return new CressetError("invalid_key_value", message);
}

/** UTF-8 has no form for a lone surrogate, so another string would come back. */
function plainText(value: unknown): string | undefined {
  return typeof value === "string" && !/\p{Surrogate}/u.test(value) ? value : undefined;
}

function integerText(value: unknown): string | undefined {
  return typeof value === "bigint" || Number.isSafeInteger(value) ? `${value}` : plainText(value);
}

function floatText(value: unknown): string | undefined {
  if (typeof value !== "number") return undefined;
  return Object.is(value, -0) ? "-0" : String(value);
}

function timeText(value: unknown, key: Key): string | undefined | null {
  if (typeof value === "string") return value;
  if (typeof value === "bigint") {
    return BigInt.asIntN(128, value) === value ? addon.CursorCodec.formatTime(value) : undefined;
  }
  if (key.type !== "timestamp" || key.precision !== "ms" || !types.isDate(value)) return undefined;
  const ms = value.getTime();
  return Number.isNaN(ms) ? undefined : timeText(BigInt(ms) * 1_000_000n, key);
}

/** Any decimal of 15 digits comes back whole from a double. */
function isShortNumber(value: unknown): boolean {
  if (typeof value !== "number" || Math.abs(value) > Number.MAX_SAFE_INTEGER) return false;
  return Number(value.toPrecision(15)) === value;
}

function isShortBytes(value: unknown): value is Uint8Array {
  return types.isUint8Array(value) && value.length <= keysSizeMax;
}

function dateRefusal(key: Key, date: Date): CressetError {
  const reason =
    key.type === "timestamp"
      ? "has lost any digits below a millisecond"
      : "is an instant, which the driver made up from a time zone";
  const advice =
    "Get text from the driver: select the column as ::text, or use types.setTypeParser in pg, " +
    "types in postgres.js, parsers in PGlite or dateStrings in mysql2.";
  const got = Number.isNaN(date.getTime()) ? "an invalid Date" : `a Date, which ${reason}`;
  return new CressetError("invalid_key_value", `${key.name}: got ${got}. ${advice}`);
}
