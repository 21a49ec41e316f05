// Writes a scope as the one text that every equal scope has, which a token is then bound to.

import { Buffer } from "node:buffer";
import { types } from "node:util";
import { CressetError } from "../error.ts";
import { fieldNamesOf } from "./scope-instance.ts";

/** In characters of canonical text: room for a filter of 100,000 public keys. */
const scopeLengthMax = 16 * 1024 * 1024;
const scopeDepthMax = 64;

/** A property of the latest scope. Its text is empty if its value is undefined. */
type Member = { name: string; label: string; value: unknown; text: string };
type Written = { members: Member[]; sorted: Member[]; text: string | undefined };

/**
 * An endpoint's scopes have the same names, and a page's tokens the same values, so the writer
 * keeps the latest record and writes only the members that differ from it.
 *
 * It throws CressetError `invalid_option` for what is not data, or is too large or too deep.
 */
export function createScopeWriter(): (scope: unknown) => string {
  let latest: Written | undefined;
  return (scope) => {
    if (scope === undefined) return "";
    if (!isPlain(scope)) return write(scope, 0);
    const names = Object.keys(scope);
    const written = latest && hasNames(latest, names) ? latest : blank(names);
    // A getter may throw, or call this writer, and neither must find the work half done.
    latest = undefined;
    const text = rewrite(written, scope);
    latest = written;
    return text;
  };
}

function hasNames({ members }: Written, names: string[]): boolean {
  return members.length === names.length && members.every(({ name }, at) => name === names[at]);
}

function blank(names: string[]): Written {
  const members = names.map((name) => {
    return { name, label: `${quote(name)}:`, value: undefined, text: "" };
  });
  const sorted = members.toSorted((left, right) => (left.name < right.name ? -1 : 1));
  return { members, sorted, text: undefined };
}

function rewrite(written: Written, record: Record<string, unknown>): string {
  let text = "";
  for (const member of written.sorted) {
    const value = record[member.name];
    // The same object may have other contents by now.
    if (value !== member.value || typeof value === "object") {
      member.text = value === undefined ? "" : member.label + write(value, 1);
      member.value = value;
      written.text = undefined;
    }
    if (value !== undefined) text = text === "" ? member.text : `${text},${member.text}`;
    checkLength(text.length);
  }
  written.text ??= `{${text}}`;
  return written.text;
}

function isPlain(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && isRecord(value);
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
