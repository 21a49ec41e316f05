// Reads what an upstream says of blocks. Nothing that it says is taken to be well formed.

import { createHash } from "node:crypto";
import { CressetError } from "../../../error.ts";
import { invalidAnswer } from "../../../state/node/faults.ts";

/** An upstream's word on a block. */
export interface Word {
  root: string;
  slot: number;
  optimistic: boolean;
}

/** Its root is that of its fields, so whoever trusts the root can trust them. */
export interface Header extends Word {
  stateRoot: string;
}

export function member(value: unknown, ...path: string[]): unknown {
  return path.reduce((parent, key) => (parent as Record<string, unknown> | null)?.[key], value);
}

export function toRoot(label: string, value: unknown): string {
  if (typeof value === "string" && /^0x[\da-f]{64}$/i.test(value)) return value.toLowerCase();
  throw invalidAnswer(label, "a root", "something else");
}

export function toWhole(label: string, value: unknown): number {
  const isScalar = typeof value === "string" || typeof value === "number";
  if (isScalar && /^\d{1,15}$/.test(String(value))) return Number(value);
  throw invalidAnswer(label, "a whole number", "something else");
}

/** From the answer of `/eth/v1/beacon/headers/{id}`. */
export function toHeader(label: string, answer: unknown): Header {
  const field = (name: string): unknown => member(answer, "data", "header", "message", name);
  const numbers = ["slot", "proposer_index"].map((name) => toWhole(label, field(name)));
  const roots = ["parent", "state", "body"].map((name) => toRoot(label, field(`${name}_root`)));
  const root = toRoot(label, member(answer, "data", "root"));
  if (root !== headerRoot(numbers, roots)) {
    throw invalidAnswer(label, "a header and its root", "the root of another");
  }
  const optimistic = member(answer, "execution_optimistic") === true;
  return { root, slot: numbers[0] as number, stateRoot: roots[1] as string, optimistic };
}

/** From the data of a `head` event. */
export function toHeadWord(label: string, data: string): Word {
  let event: unknown;
  try {
    event = JSON.parse(data);
  } catch {
    throw invalidAnswer(label, "an event of JSON", "something else");
  }
  return {
    root: toRoot(label, member(event, "block")),
    slot: toWhole(label, member(event, "slot")),
    optimistic: member(event, "execution_optimistic") === true,
  };
}

export function hasCode(error: unknown, ...codes: string[]): error is CressetError {
  return error instanceof CressetError && codes.includes(error.code);
}

/** For a `catch`. Nodes say in several ways that they lack a thing: 400, 404, 410 and 501. */
export function ifAbsent(error: unknown): undefined {
  if (hasCode(error, "url_not_found", "node_refused")) return undefined;
  throw error;
}

function headerRoot(numbers: number[], roots: string[]): string {
  const nodes = Buffer.alloc(8 * 32);
  for (const [at, number] of numbers.entries()) nodes.writeBigUInt64LE(BigInt(number), 32 * at);
  for (const [at, root] of roots.entries()) nodes.write(root.slice(2), 64 + 32 * at, "hex");
  for (const count of [4, 2, 1]) {
    for (let at = 0; at < count; at++) {
      const pair = nodes.subarray(64 * at, 64 * at + 64);
      nodes.set(createHash("sha256").update(pair).digest(), 32 * at);
    }
  }
  return `0x${nodes.toString("hex", 0, 32)}`;
}
