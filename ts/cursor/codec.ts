// Makes the `encode` and `decode` of a definition.

import { types } from "node:util";
import { addon } from "../addon/addon.ts";
import { type Duration, parseDuration } from "../duration.ts";
import { CressetError } from "../error.ts";
import { checkOptionNames } from "../options.ts";
import { checkWhole, refusal } from "../refusal.ts";
import {
  type Conversion,
  checkToken,
  conversions,
  textOf,
  tokenLengthMax,
} from "./codec-values.ts";
import { type Codec, checkKeys, type Key, type KeyValues, type ScopeOptions } from "./keys.ts";
import { createScopeWriter } from "./scope.ts";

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

type Column = { key: Key; conversion: Conversion<unknown> };

/** Bytes cross in hexadecimal. A frame's length must also stay below the surrogates. */
const textLengthMax = 2 * tokenLengthMax;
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
  const columns = keys.map((key) => ({ key, conversion: conversions[key.type] }));
  const now = checkClock(options.clock);
  const native = new addon.CursorCodec({
    keys: keys.map(({ name, type, nulls, precision = "ns" }) => {
      return { name, type, nullable: nulls !== undefined, precision };
    }),
    layout: JSON.stringify(keys.map((k) => [k.name, k.type, k.order ?? "asc", k.nulls ?? null])),
    secrets: checkSecrets(options.secret),
    lifetimeMs: checkLifetime(options),
  });
  const writeScope = createScopeWriter();
  let boundScope: string | undefined;
  // It comes last before the native call, as a getter or the clock may use this codec too.
  const bind = (given: unknown): void => {
    const scope = writeScope(given);
    if (scope !== boundScope) native.setScope(scope);
    boundScope = scope;
  };
  const expires = options.expiresIn !== undefined;
  return {
    keys,
    encode(row, call) {
      const frames = framesOf(columns, row);
      const nowMs = expires ? now() : 0;
      bind(scopeOf(call, "encode"));
      return native.encode(frames, nowMs);
    },
    decode(token, call) {
      const nowMs = now();
      bind(scopeOf(call, "decode"));
      return valuesOf(columns, native.decode(checkToken(token), nowMs)) as KeyValues<Keys>;
    },
  };
}

/** The values as one string, laid out as zig-src/cursor/frames.zig says. */
function framesOf(columns: Column[], row: Record<string, unknown>): string {
  if (typeof row !== "object" || row === null) {
    throw refusal("invalid_key_value", "encode", "a row", row);
  }
  let frames = "";
  for (const { key, conversion } of columns) {
    const value = row[key.name];
    if (value === undefined) {
      const message = `${key.name}: the row has no such property; select every key under its name.`;
      throw new CressetError("invalid_key_value", message);
    }
    const text = value === null ? "" : textOf(key, value, conversion);
    if (text.length > textLengthMax) {
      throw refusal("invalid_key_value", key.name, "a value that fits a cursor", value);
    }
    frames += value === null ? "\0" : String.fromCharCode(text.length + 1) + text;
  }
  return frames;
}

function valuesOf(columns: Column[], frames: string): object {
  const values: Record<string, unknown> = {};
  let at = 0;
  for (const { key, conversion } of columns) {
    const code = frames.charCodeAt(at);
    values[key.name] = code === 0 ? null : conversion.fromText(frames.slice(at + 1, at + code));
    at += Math.max(code, 1);
  }
  return values;
}

/** A scope passed in place of `{ scope }` would otherwise bind nothing. */
function scopeOf(options: ScopeOptions | undefined, owner: string): unknown {
  if (options === undefined) return undefined;
  checkOptionNames(options, { scope: true }, owner);
  return options.scope;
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
