// Prints values as the Beacon API writes them: snake_case keys, decimal strings and 0x hex.

import { setImmediate } from "node:timers/promises";

export type Json = string | boolean | null | Json[] | { [key: string]: Json };

/** Waits for a slow reader, so that output never piles up in memory, and lets timers run. */
export async function print(text: string | Uint8Array): Promise<void> {
  await new Promise<void>((resolve, reject) => {
    process.stdout.write(text, (error) => (error ? reject(error) : resolve()));
  });
  await setImmediate();
}

export function printJson(value: unknown): Promise<void> {
  return print(`${JSON.stringify(toJson(value), null, 2)}\n`);
}

/** Prints labels and values in two columns. */
export function printRows(rows: [label: string, value: unknown][]): Promise<void> {
  const width = Math.max(...rows.map(([label]) => label.length)) + 2;
  return print(rows.map(([label, value]) => `${label.padEnd(width)}${toText(value)}\n`).join(""));
}

/** A single value without quotes, or anything larger as one line of JSON. */
export function toText(value: unknown): string {
  const json = toJson(value);
  return typeof json === "string" ? json : JSON.stringify(json);
}

export function toJson(value: unknown): Json {
  if (value === null || typeof value === "boolean") return value;
  if (typeof value !== "object") return String(value);
  if (value instanceof Uint8Array) return toHex(value);
  if (Array.isArray(value)) {
    return typeof value[0] === "boolean" ? toHex(packBits(value)) : value.map(toJson);
  }
  const fields = Object.entries(value).map(([key, field]) => [toSnakeCase(key), toJson(field)]);
  return Object.fromEntries(fields);
}

function toHex(bytes: Uint8Array): string {
  return `0x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("hex")}`;
}

function packBits(bits: boolean[]): Uint8Array {
  return Uint8Array.from({ length: Math.ceil(bits.length / 8) }, (_, index) =>
    bits.slice(8 * index, 8 * index + 8).reduceRight((byte, bit) => 2 * byte + Number(bit), 0),
  );
}

function toSnakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}
