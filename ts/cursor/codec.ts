// Makes the `encode` and `decode` of a definition.

import { types } from "node:util";
import { addon } from "../addon/addon.ts";
import { CressetError } from "../error.ts";
import { type Duration, parseDuration } from "../limiter/duration.ts";
import { checkWhole, refusal } from "../limiter/refusal.ts";
import { checkOptionNames } from "../options.ts";
import { checkToken, conversions, textOf } from "./codec-values.ts";
import { type Codec, checkKeys, type Key, type KeyValues, type ScopeOptions } from "./keys.ts";
import { canonicalScope } from "./scope.ts";

export interface CursorOptions<Keys extends readonly Key[] = readonly Key[]> {
  /** The sort order. The last key is unique and not null. */
  readonly keys: Keys;
  /**
   * 32 random bytes, which make tokens unreadable and unforgeable. Of a list of up to 16, the first
   * seals and all open.
   */
  readonly secret?: Uint8Array | readonly Uint8Array[];
  /** How long a token lasts: milliseconds, or text such as `"15m"`. Needs a `secret`. */
  readonly expiresIn?: Duration;
  /** Milliseconds since 1970; `Date.now` by default. */
  readonly clock?: () => number;
}

const secretSize = 32;
/** Each one is tried on a bad token. */
const secretCountMax = 16;
const timeMsMax = Number.MAX_SAFE_INTEGER;

export function createCodec<Keys extends readonly Key[]>(
  options: CursorOptions<Keys>,
): Codec<Keys> {
  const known = { keys: true, secret: true, expiresIn: true, clock: true } as const;
  checkOptionNames(options, known, "defineCursor");
  const keys = checkKeys(options.keys);
  const now = checkClock(options.clock);
  const native = new addon.CursorCodec({
    keys: keys.map(({ name, type, nulls, precision = "ns" }) => {
      return { name, type, nullable: nulls !== undefined, precision };
    }),
    layout: JSON.stringify(keys.map((k) => [k.name, k.type, k.order ?? "asc", k.nulls ?? null])),
    secrets: checkSecrets(options.secret),
    lifetimeMs: checkLifetime(options),
  });
  return {
    keys,
    encode: (row, call) => native.encode(readRow(keys, row), scopeOf(call, "encode"), now()),
    decode: (token, call) => {
      const texts = native.decode(checkToken(token), scopeOf(call, "decode"), now());
      return buildValues(keys, texts) as KeyValues<Keys>;
    },
  };
}

function readRow(keys: readonly Key[], row: Record<string, unknown>): (string | null)[] {
  if (typeof row !== "object" || row === null) {
    throw refusal("invalid_key_value", "encode", "a row", row);
  }
  return keys.map((key) => {
    const value = row[key.name];
    if (value !== undefined) return value === null ? null : textOf(key, value);
    const message = `${key.name}: the row has no such property; select every key under its name.`;
    throw new CressetError("invalid_key_value", message);
  });
}

function buildValues(keys: readonly Key[], texts: (string | null)[]): object {
  const values: Record<string, unknown> = {};
  keys.forEach((key, index) => {
    const text = texts[index];
    values[key.name] = typeof text === "string" ? conversions[key.type].fromText(text) : null;
  });
  return values;
}

/** A scope passed in place of `{ scope }` would otherwise bind nothing. */
function scopeOf(options: ScopeOptions | undefined, owner: string): string {
  if (options === undefined) return "";
  checkOptionNames(options, { scope: true }, owner);
  return canonicalScope(options.scope);
}

/** The message says nothing of what came, which may be the secret in another form. */
function checkSecrets(secret: CursorOptions["secret"]): Uint8Array[] {
  if (secret === undefined) return [];
  const secrets: Uint8Array[] = Array.isArray(secret) ? [...secret] : [secret];
  const areKeys = secrets.every((each) => types.isUint8Array(each) && each.length === secretSize);
  if (areKeys && secrets.length >= 1 && secrets.length <= secretCountMax) return secrets;
  const message =
    `secret: expected a Uint8Array of ${secretSize} random bytes, or a list of 1 to ` +
    `${secretCountMax} of them. Decode text first, as in Buffer.from(text, "hex").`;
  throw new CressetError("invalid_option", message);
}

function checkLifetime({ expiresIn, secret }: CursorOptions): number | null {
  if (expiresIn === undefined) return null;
  if (secret === undefined) {
    const message = "expiresIn: expected a secret too, without which a client can move the expiry.";
    throw new CressetError("invalid_option", message);
  }
  return parseDuration(expiresIn, 1, timeMsMax, "invalid_option", "expiresIn");
}

function checkClock(clock: CursorOptions["clock"]): () => number {
  if (clock === undefined) return () => Date.now();
  if (typeof clock !== "function") throw refusal("invalid_option", "clock", "a function", clock);
  return () => {
    const ms = clock();
    const wholeMs = typeof ms === "number" ? Math.floor(ms) : ms;
    return checkWhole(wholeMs, 0, timeMsMax, "invalid_option", "clock()");
  };
}
