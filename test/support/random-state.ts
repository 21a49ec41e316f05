// Seeded random values of Lodestar's own SSZ types, which are the oracle for ours.

import { BitArray } from "@chainsafe/ssz";
import { ssz } from "@lodestar/types";

/** Xorshift32: numbers from 0 up to `bound`. */
export function seededRandom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * bound);
  };
}

/** Long vectors are mostly left at zero, and lists have at most `lengthMax` elements. */
export function randomValue(type, random, lengthMax) {
  const zero = type.defaultValue();
  const length = () => random(Math.min(type.limit ?? type.limitBytes ?? lengthMax, lengthMax) + 1);
  if (typeof zero === "boolean") return random(2) === 1;
  if (typeof zero === "number") return random(2 ** Math.min(53, 8 * type.byteLength));
  if (typeof zero === "bigint") return BigInt(random(2 ** 32)) << BigInt(8 * type.byteLength - 32);
  if (zero instanceof Uint8Array) {
    return Uint8Array.from({ length: zero.length || length() }, () => random(256));
  }
  if (zero instanceof BitArray) {
    const bits = Array.from({ length: zero.bitLen || length() }, () => random(2) === 1);
    return BitArray.fromBoolArray(bits);
  }
  const child = (childType) => randomValue(childType, random, lengthMax);
  if (type.fields) {
    return Object.fromEntries(Object.entries(type.fields).map(([key, t]) => [key, child(t)]));
  }
  if (zero.length === 0) return Array.from({ length: length() }, () => child(type.elementType));
  const items = Array.from(zero);
  for (let count = 0; count < 20; count++) items[random(items.length)] = child(type.elementType);
  return items;
}

/** A state of the preset that Lodestar was imported with, whose every field is noise. */
export function randomState(fork, seed, lengthMax = 40) {
  const type = ssz[fork].BeaconState;
  const value = randomValue(type, seededRandom(seed), lengthMax);
  return { type, value, bytes: type.serialize(value) };
}
