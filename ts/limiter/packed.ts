// Checks laid out in typed arrays, for the core to read in one call. zig-src/bindings/limiter.zig
// gives the layout.

import { CressetError } from "../error.ts";
import type { Key, ParsedCheck } from "./input.ts";

const entryLength = 4;
const kinds = { string: 0, bigint: 1, bytes: 2 };
const linkedFlag = 4;
const keyBytesMax = 2 ** 28;

/** The numbers that the core writes for a denial: its index, then its decision. */
export const denialLength = 8;

export class PackedChecks {
  length = 0;
  readonly entries: Uint32Array;
  readonly costs: Float64Array;
  /** Each check's own limit, as `encodeLimit` gives it. */
  readonly limits: Float64Array;
  #hasLimit = false;
  readonly output: Float64Array;
  keyBytes: Buffer = Buffer.alloc(1024);
  #keyBytesUsed = 0;
  /** The latest string keys, joined: one copy for all costs less than a copy of each. */
  #unwritten = "";
  /** Names, since a batch belongs to no limiter and each limiter has ids of its own. */
  readonly #policies: string[] = [];

  constructor(readonly capacity: number) {
    this.entries = new Uint32Array(capacity * entryLength);
    this.costs = new Float64Array(capacity);
    this.limits = new Float64Array(capacity);
    this.output = new Float64Array(capacity * denialLength);
  }

  /** The key and the cost must have been checked. */
  add(policy: string, key: Key, cost: number, linked: boolean, limit?: number): void {
    const index = this.length;
    const offset = this.#keyBytesUsed;
    const size = typeof key === "string" ? key.length * 2 : sizeOfBinary(key);
    if (index === this.capacity || offset + size > this.keyBytes.length) this.#makeRoom(size);
    let kind = kinds.string;
    if (typeof key === "string") this.#unwritten += key;
    else kind = this.#writeBinary(key);
    const at = index * entryLength;
    this.entries[at + 1] = linked ? kind + linkedFlag : kind;
    this.entries[at + 2] = offset;
    this.entries[at + 3] = size;
    this.costs[index] = cost;
    if (limit !== undefined) this.#setLimit(index, limit);
    this.#policies[index] = policy;
    // UTF-16 that follows bytes must start at an even offset.
    this.#keyBytesUsed = offset + size + (size & 1);
    this.length = index + 1;
  }

  clear(): void {
    if (this.#hasLimit) this.limits.fill(0, 0, this.length);
    this.#hasLimit = false;
    this.length = 0;
    this.#keyBytesUsed = 0;
    this.#unwritten = "";
  }

  /** Makes the arrays ready for the limiter whose ids `idOf` gives, and counts by policy. */
  finish(idOf: (policy: string) => number): Map<string, { count: number }> {
    this.#writeStrings();
    const policies = this.#policies;
    const totals = new Map<string, { id: number; count: number }>();
    let total = { id: 0, count: 0 };
    for (let index = 0; index < this.length; index++) {
      const policy = policies[index] as string;
      if (index === 0 || policy !== policies[index - 1]) {
        const known = totals.get(policy);
        total = known ?? { id: idOf(policy), count: 0 };
        if (known === undefined) totals.set(policy, total);
      }
      total.count += 1;
      this.entries[index * entryLength] = total.id;
    }
    return totals;
  }

  /** Copies of the checks, for a store that does not read the arrays. */
  unpack(): (ParsedCheck & { linked: boolean })[] {
    this.#writeStrings();
    return Array.from({ length: this.length }, (_, index) => {
      const limit = this.limits[index] as number;
      return {
        policy: this.policyAt(index),
        key: this.keyAt(index),
        cost: this.costs[index] as number,
        limit: limit === 0 ? undefined : Math.max(0, limit),
        linked: (this.entries[index * entryLength + 1] as number) >= linkedFlag,
      };
    });
  }

  policyAt(index: number): string {
    return this.#policies[index] as string;
  }

  /** Only after `finish`. */
  keyAt(index: number): Key {
    const at = index * entryLength;
    const offset = this.entries[at + 2] as number;
    const bytes = this.keyBytes.subarray(offset, offset + (this.entries[at + 3] as number));
    return readKey((this.entries[at + 1] as number) % linkedFlag, bytes);
  }

  #setLimit(index: number, limit: number): void {
    this.limits[index] = encodeLimit(limit);
    this.#hasLimit = true;
  }

  #writeStrings(): void {
    const text = this.#unwritten;
    if (text === "") return;
    this.keyBytes.write(text, this.#keyBytesUsed - text.length * 2, "utf16le");
    this.#unwritten = "";
  }

  #writeBinary(key: bigint | Uint8Array): number {
    this.#writeStrings();
    if (typeof key !== "bigint") {
      this.keyBytes.set(key, this.#keyBytesUsed);
      return kinds.bytes;
    }
    // A BigUint64Array keeps the low 64 bits of what is stored.
    halves[0] = key;
    halves[1] = key >> 64n;
    this.keyBytes.set(bytesOfHalves, this.#keyBytesUsed);
    return kinds.bigint;
  }

  #makeRoom(size: number): void {
    if (this.length === this.capacity) {
      throw new CressetError("batch_full", `the batch is at its capacity of ${this.capacity}.`);
    }
    const needed = this.#keyBytesUsed + size;
    if (needed > keyBytesMax) {
      const message = `expected keys of ${keyBytesMax} bytes or less in all, got ${needed}.`;
      throw new CressetError("batch_full", message);
    }
    const larger = Buffer.alloc(Math.min(needed * 2, keyBytesMax));
    this.keyBytes.copy(larger, 0, 0, this.#keyBytesUsed);
    this.keyBytes = larger;
  }
}

/** For the core, 0 is no limit of the call's own, and -1 is closed. */
export function encodeLimit(limit: number | undefined): number {
  return limit === 0 ? -1 : (limit ?? 0);
}

const halves = new BigUint64Array(2);
const bytesOfHalves = new Uint8Array(halves.buffer);

function readKey(kind: number, bytes: Buffer): Key {
  if (kind === kinds.string) return bytes.toString("utf16le");
  if (kind === kinds.bytes) return new Uint8Array(bytes);
  return bytes.readBigUInt64LE(0) | (bytes.readBigUInt64LE(8) << 64n);
}

function sizeOfBinary(key: bigint | Uint8Array): number {
  return typeof key === "bigint" ? halves.byteLength : key.length;
}
