// Seeded random states, and mutations of them, beside @lodestar/types.

import { concatGindices, Tree } from "@chainsafe/persistent-merkle-tree";
import { BitArray } from "@chainsafe/ssz";
import { BeaconStateView, CressetError, forkNames, verifyProof } from "cresset/state";
import { describe, expect, it } from "vitest";
import { toHex } from "../support/hex.ts";

// The minimal preset makes a round a hundred times cheaper. Lodestar reads it when first imported.
process.env.LODESTAR_PRESET = "minimal";
const { randomState, seededRandom } = await import("../support/random-state.ts");

/** One spelling for both sides' values, which differ in number or bigint, and in bit arrays. */
function spell(value) {
  return JSON.stringify(value, (_, item) => {
    if (item instanceof BitArray) return item.toBoolArray();
    if (item instanceof Uint8Array) return toHex(item);
    return typeof item === "number" || typeof item === "bigint" ? String(item) : item;
  });
}

function randomPath(value, random) {
  let path = "";
  let target = value;
  while (Array.isArray(target) ? target.length > 0 : target.constructor === Object) {
    const key = Array.isArray(target)
      ? random(target.length)
      : Object.keys(target)[random(Object.keys(target).length)];
    path += typeof key === "number" ? `[${key}]` : `${path && "."}${key}`;
    target = target[key];
  }
  return { path, target };
}

/** Step by step, as `getPathInfo` stops at an element of a list. */
function lodestarGindex(type, [key, ...rest]) {
  const gindex = type.getPropertyGindex(key) ?? type.fieldsGindex[key];
  if (rest.length === 0) return gindex;
  return concatGindices([gindex, lodestarGindex(type.getPropertyType(key), rest)]);
}

/** Null if Lodestar refuses the bytes, and any root if it rounds a number in them. */
function lodestarRoot(type, bytes) {
  try {
    const value = type.deserialize(bytes);
    const exact = Buffer.compare(type.serialize(value), bytes) === 0;
    return exact ? toHex(type.hashTreeRoot(value)) : expect.stringMatching(/^0x/);
  } catch {
    return null;
  }
}

function cressetRoot(bytes, fork) {
  try {
    const state = BeaconStateView.createFromBytes(bytes, { fork });
    expect(Buffer.compare(state.serialize(), bytes)).toBe(0);
    return toHex(state.hashTreeRoot());
  } catch (error) {
    if (error instanceof CressetError) return null;
    throw error;
  }
}

/** Cuts, extends, or changes a byte in an offset or in the variable part. */
function mutate(type, bytes, random) {
  const choice = random(6);
  if (choice === 0) return bytes.slice(0, bytes.length - 1 - random(300));
  if (choice === 1) return new Uint8Array(Buffer.concat([bytes, Buffer.alloc(1 + random(32), 1)]));
  const mutant = bytes.slice();
  const offsets = type.variableOffsetsPosition;
  if (choice < 4) mutant[offsets[random(offsets.length)] + random(2)] += 8 * (random(9) - 4);
  else mutant[type.fixedEnd + random(bytes.length - type.fixedEnd)] ^= 1 << random(8);
  return mutant;
}

describe.each(forkNames)("%s", (fork) => {
  const seed = forkNames.indexOf(fork);
  const { type, value, bytes } = randomState(fork, seed, fork === "phase0" ? 40 : 400);
  const state = BeaconStateView.createFromBytes(bytes);
  const view = type.deserializeToViewDU(bytes);

  it("reads the same values", () => {
    expect([state.forkName, state.slot]).toEqual([fork, value.slot]);
    expect(state.epoch).toBe(Math.floor(value.slot / 8));
    expect(spell(state.get("")) === spell(value)).toBe(true);
    const validators = Array.from({ length: state.validatorCount }, (_, i) =>
      state.getValidator(i),
    );
    expect(validators).toEqual(value.validators);
    expect(value.balances.map((_, index) => state.getBalance(index))).toEqual(value.balances);
    expect(state.get("balances.length")).toBe(BigInt(value.balances.length));
  });

  it("reads and proves random paths", () => {
    const random = seededRandom(seed);
    const tree = new Tree(view.node);
    for (let round = 0; round < 200; round++) {
      const { path, target } = randomPath(value, random);
      expect(spell(state.get(path)), path).toBe(spell(target));
      const proof = state.prove(path);
      expect(verifyProof(proof), path).toBe(true);
      expect(proof.root).toEqual(view.hashTreeRoot());
      const keys = path.match(/\w+/g).map((key) => (/^\d+$/.test(key) ? Number(key) : key));
      expect(proof.gindex, path).toBe(lodestarGindex(type, keys));
      // Lodestar holds a validator as one node, with no tree below it.
      if (keys[0] === "validators" && keys.length > 2) continue;
      expect(state.getSingleProof(proof.gindex), path).toEqual(tree.getSingleProof(proof.gindex));
    }
  });

  it("accepts and refuses the same mutations", () => {
    const random = seededRandom(seed);
    const small = randomState(fork, seed, 6).bytes;
    const outcomes = new Set();
    for (let round = 0; round < 300; round++) {
      const mutant = mutate(type, small, random);
      const root = cressetRoot(mutant, fork);
      expect(root, `round ${round}`).toEqual(lodestarRoot(type, mutant));
      outcomes.add(root === null);
    }
    expect(outcomes.size).toBe(2);
  });
});
