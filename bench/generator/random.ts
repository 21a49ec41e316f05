// A seeded source of numbers and bytes, so that every machine generates the same state.

import { type Cipher, createCipheriv, createHash } from "node:crypto";

const poolSize = 1 << 16;

/** AES in counter mode, which is quick and gives the same stream everywhere. */
export class Random {
  readonly #stream: Cipher;
  #pool: Buffer = Buffer.alloc(0);
  #position = 0;

  constructor(seed: string) {
    const key = createHash("sha256").update(seed).digest();
    this.#stream = createCipheriv("aes-256-ctr", key, Buffer.alloc(16));
  }

  bytes(length: number): Buffer {
    return this.#stream.update(Buffer.alloc(length));
  }

  /** From 0 up to, and not including, 1. */
  fraction(): number {
    if (this.#position === this.#pool.length) {
      this.#pool = this.bytes(poolSize);
      this.#position = 0;
    }
    this.#position += 4;
    return this.#pool.readUInt32LE(this.#position - 4) / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  /** @throws RangeError if there is nothing to pick. */
  pick<Item>(items: readonly Item[]): Item {
    const item = items[this.below(items.length)];
    if (item === undefined) throw new RangeError("expected items to pick from, got none.");
    return item;
  }
}
