// Writes a scope as the one text that every equal scope has, which a token is then bound to.

import { Buffer } from "node:buffer";
import { types } from "node:util";
import { CressetError } from "../error.ts";

/** In characters of canonical text: room for a filter of 100,000 public keys. */
const scopeLengthMax = 16 * 1024 * 1024;
const scopeDepthMax = 64;

/** @throws CressetError `invalid_option` for what is not data, or is too large or too deep. */
export function canonicalScope(scope: unknown): string {
  return scope === undefined ? "" : write(scope, 0);
}

function write(value: unknown, depth: number): string {
  switch (typeof value) {
    case "string":
      checkLength(value.length);
      return JSON.stringify(value);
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
  const prototype = Object.getPrototypeOf(value);
  // Query string parsers and other realms have plain objects with a prototype of their own.
  if (prototype === null || Object.getPrototypeOf(prototype) === null) {
    return writeRecord(value as Record<string, unknown>, depth);
  }
  if (types.isSet(value)) return `Set(${writeEach(value, depth).sort().join()})`;
  if (types.isMap(value)) return `Map(${writeEach(value, depth).sort().join()})`;
  if (types.isDate(value)) return `Date(${value.getTime()})`;
  if (types.isUint8Array(value)) {
    checkLength(2 * value.length);
    return `Bytes(${Buffer.from(value).toString("hex")})`;
  }
  if ("toJSON" in value && typeof value.toJSON === "function") return write(value.toJSON(), depth);
  // Its state may be out of sight, and then all its instances would be one scope.
  throw refuse(`expected plain data, got an instance of ${value.constructor?.name}`);
}

function writeRecord(record: Record<string, unknown>, depth: number): string {
  let text = "";
  for (const name of Object.keys(record).sort()) {
    const value = record[name];
    if (value === undefined) continue;
    text += `${text === "" ? "" : ","}${write(name, depth)}:${write(value, depth)}`;
    checkLength(text.length);
  }
  return `{${text}}`;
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
