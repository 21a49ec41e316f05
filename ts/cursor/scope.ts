// Writes a scope as the one text that every equal scope has, which a token is then bound to.

import { Buffer } from "node:buffer";
import { types } from "node:util";
import { CressetError } from "../error.ts";
import { fieldNamesOf } from "./scope-instance.ts";

/** In characters of canonical text: room for a filter of 100,000 public keys. */
const scopeLengthMax = 16 * 1024 * 1024;
const scopeDepthMax = 64;

/** @throws CressetError `invalid_option` for what is not data, or is too large or too deep. */
export function writeScope(scope: unknown): string {
  return scope === undefined ? "" : write(scope, 0);
}

/** Query string parsers and other realms have plain objects with a prototype of their own. */
function isRecord(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || !prototype || !Object.getPrototypeOf(prototype);
}

function write(value: unknown, depth: number): string {
  switch (typeof value) {
    case "string":
      return quote(value);
    case "bigint":
      return `${value}n`;
    case "number":
    case "boolean":
    case "undefined":
      return String(value);
    case "object":
      return value === null ? "null" : writeObject(value, depth + 1);
    default:
      throw refuse(`expected data, got a ${typeof value}`);
  }
}

function writeObject(value: object, depth: number): string {
  if (depth > scopeDepthMax) throw refuse(`expected no cycle and at most ${scopeDepthMax} levels`);
  if (Array.isArray(value)) return `[${writeEach(value, depth).join()}]`;
  if (isRecord(value)) return writeRecord(value, Object.keys(value), depth);
  if (types.isSet(value)) return `Set(${writeEach(value, depth).sort().join()})`;
  if (types.isMap(value)) return `Map(${writeEach(value, depth).sort().join()})`;
  if (types.isDate(value)) return `Date(${value.getTime()})`;
  if (types.isUint8Array(value)) {
    checkLength(2 * value.length);
    return `Bytes(${Buffer.from(value).toString("hex")})`;
  }
  if ("toJSON" in value && typeof value.toJSON === "function") return write(value.toJSON(), depth);
  return writeRecord(value, fieldNamesOf(value), depth);
}

function writeRecord(record: object, names: string[], depth: number): string {
  let text = "";
  for (const name of sorted(names)) {
    const value = (record as Record<string, unknown>)[name];
    if (value === undefined) continue;
    text += `${text === "" ? "" : ","}${quote(name)}:${write(value, depth)}`;
    checkLength(text.length);
  }
  return `{${text}}`;
}

/** For the few names that a scope usually has, `sort` takes longer to start than this to finish. */
function sorted(names: string[]): string[] {
  if (names.length > 8) return names.sort();
  for (let end = 1; end < names.length; end++) {
    const name = names[end] as string;
    let at = end;
    for (; at > 0 && (names[at - 1] as string) > name; at--) names[at] = names[at - 1] as string;
    names[at] = name;
  }
  return names;
}

/** `JSON.stringify` is slow to call, and most text has nothing to escape. */
function quote(text: string): string {
  checkLength(text.length);
  return /[^ !#-[\]-~]/.test(text) ? JSON.stringify(text) : `"${text}"`;
}

function writeEach(values: Iterable<unknown>, depth: number): string[] {
  const texts: string[] = [];
  let length = 0;
  for (const value of values) {
    const text = write(value, depth);
    length += text.length + 1;
    checkLength(length);
    texts.push(text);
  }
  return texts;
}

function checkLength(length: number): void {
  if (length > scopeLengthMax) throw refuse(`expected at most ${scopeLengthMax} characters`);
}

function refuse(reason: string): CressetError {
  return new CressetError("invalid_option", `scope: ${reason}.`);
}
