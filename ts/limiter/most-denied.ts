// The keys denied most of late, in fixed memory: Misra and Gries's summary, with counts that fade.

import { checkWhole } from "../refusal.ts";
import type { Key } from "./input.ts";

export interface DeniedKey<Name extends string = string> {
  policy: Name;
  /** As text: bytes are in hex, and a long key is cut and ends in `…`. Escape it in a page. */
  key: string;
  /** It halves each minute, and under a flood of other keys it is a lower bound. */
  denials: number;
}

/** A key with more than this share of the denials, as one in so many, is always listed. */
export const deniedKeyCountMax = 256;
const keyLengthMax = 256;
const halfLifeMs = 60_000;

export class MostDenied {
  /** By the policy's name, a space, and the key. */
  readonly #counts = new Map<string, { denials: number }>();
  #fadedAtMs: number | undefined;

  add(policy: string, key: Key, nowMs: number): void {
    this.#fade(nowMs);
    const name = `${policy} ${textOf(key)}`;
    const known = this.#counts.get(name);
    if (known !== undefined) known.denials += 1;
    // A copy, as a slice of a long key would keep all of it alive.
    else if (this.#counts.size < deniedKeyCountMax) this.#counts.set(copy(name), { denials: 1 });
    else this.#lower((denials) => denials - 1);
  }

  /** @throws CressetError `invalid_option`. */
  list(count: number, nowMs: number): DeniedKey[] {
    checkWhole(count, 1, deniedKeyCountMax, "invalid_option", "count");
    this.#fade(nowMs);
    const all = Array.from(this.#counts, ([name, { denials }]) => {
      const space = name.indexOf(" ");
      return { policy: name.slice(0, space), key: name.slice(space + 1), denials };
    });
    return all.sort((a, b) => b.denials - a.denials).slice(0, count);
  }

  #fade(nowMs: number): void {
    this.#fadedAtMs = Math.min(this.#fadedAtMs ?? nowMs, nowMs);
    const halvings = Math.floor((nowMs - this.#fadedAtMs) / halfLifeMs);
    if (halvings === 0) return;
    this.#fadedAtMs += halvings * halfLifeMs;
    this.#lower((denials) => Math.floor(denials / 2 ** halvings));
  }

  #lower(lowered: (denials: number) => number): void {
    for (const [name, count] of this.#counts) {
      count.denials = lowered(count.denials);
      if (count.denials <= 0) this.#counts.delete(name);
    }
  }
}

function textOf(key: Key): string {
  const text =
    typeof key === "object" ? Buffer.from(key.subarray(0, keyLengthMax)).toString("hex") : `${key}`;
  return text.length > keyLengthMax ? `${text.slice(0, keyLengthMax)}…` : text;
}

function copy(text: string): string {
  return text.length < 64 ? text : Buffer.from(text, "utf16le").toString("utf16le");
}
