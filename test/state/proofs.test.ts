// Anchors, multiproofs and light client proofs, beside Lodestar's trees on every fork.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as trees from "@chainsafe/persistent-merkle-tree";
import {
  BeaconStateView,
  computeDescriptor,
  descriptorGindices,
  forkNames,
  joinProofs,
  verifyCompactMultiProof,
  verifyMultiProof,
  verifyProof,
} from "cresset/state";
import { describe, expect, it } from "vitest";
import { failureOf } from "../support/failure.ts";
import { toHex } from "../support/hex.ts";
import { blockTree, inHex, treeProof } from "../support/proofs.ts";
import { describeVectors } from "../support/vectors.ts";

process.env.LODESTAR_PRESET = "minimal";
const { randomState, seededRandom } = await import("../support/random-state.ts");
const { ssz } = await import("@lodestar/types");

const Header = ssz.phase0.BeaconBlockHeader;
const flipped = (hash) => hash.map((byte, index) => (index === 31 ? byte ^ 1 : byte));

function sample(fork, change = () => {}) {
  const { type, value } = randomState(fork, 7);
  value.validators.push(ssz.phase0.Validator.defaultValue());
  value.balances.push(1);
  Object.assign(value.latestBlockHeader, { slot: value.slot, stateRoot: new Uint8Array(32) });
  change(value);
  const bytes = type.serialize(value);
  const { node } = type.deserializeToViewDU(bytes);
  const header = { ...value.latestBlockHeader, stateRoot: node.root };
  return { type, value, node, header, state: BeaconStateView.createFromBytes(bytes, { fork }) };
}

/** Up to `count` nodes of Lodestar's tree, none above another. */
function randomGindices(top, random, count) {
  const walk = () => {
    let [node, gindex] = [top, 1n];
    while (!node.isLeaf() && (gindex < 8n || random(20) > 0)) {
      const right = node.right.root.some(Boolean) && random(gindex < 256n ? 2 : 30) === 0;
      [node, gindex] = right ? [node.right, 2n * gindex + 1n] : [node.left, 2n * gindex];
      if (zeroRoots.has(toHex(node.root))) break;
    }
    return gindex;
  };
  const all = [...new Set(Array.from({ length: count }, walk))];
  const above = (a, b) => a !== b && b.toString(2).startsWith(a.toString(2));
  return all.filter((a) => !all.some((b) => above(a, b)));
}
const zeroRoots = new Set(Array.from({ length: 41 }, (_, depth) => toHex(trees.zeroHash(depth))));

/** Lodestar sorts the leaves, where the specification keeps them in the order of the indices. */
function treeMultiProof(node, gindices) {
  const { witnesses } = trees.createProof(node, { type: trees.ProofType.multi, gindices });
  const leaves = gindices.map((gindex) => new trees.Tree(node).getRoot(gindex));
  return inHex({ root: node.root, leaves, gindices, witnesses });
}

describe.each(forkNames)("%s", (fork) => {
  const { type, value, node, header, state } = sample(fork);
  const block = blockTree(Header, header, node);
  const inBlock = (gindex) => trees.concatGindices([11n, gindex]);

  it("proves random nodes in every form", () => {
    const random = seededRandom(1);
    for (let round = 0; round < 12; round++) {
      const gindices = randomGindices(node, random, 1 + round);
      expect(inHex(state.proveMany(gindices, { anchor: "block" }))).toEqual(
        gindices.map((gindex) => treeProof(block, inBlock(gindex))),
      );
      expect(inHex(state.proveMulti(gindices))).toEqual(treeMultiProof(node, gindices));
      const multi = state.proveMulti(gindices, { anchor: "block" });
      expect(inHex(multi)).toEqual(treeMultiProof(block, gindices.map(inBlock)));
      expect(verifyMultiProof(multi)).toBe(true);

      const descriptor = trees.computeDescriptor(gindices);
      expect(toHex(computeDescriptor(gindices))).toBe(toHex(descriptor));
      const compact = state.createMultiProof(descriptor);
      expect(inHex(compact)).toEqual(
        inHex(trees.createProof(node, { type: trees.ProofType.compactMulti, descriptor })),
      );
      expect(verifyCompactMultiProof(compact, node.root)).toBe(true);
      const roots = descriptorGindices(descriptor).map((at) => new trees.Tree(node).getRoot(at));
      expect(inHex(compact.leaves)).toEqual(inHex(roots));
    }
  });

  it("anchors to a path", () => {
    const listType = type.fields.validators;
    const list = listType.toViewDU(value.validators).node;
    const indices = [0, value.validators.length - 1];
    const paths = indices.map((index) => `validators[${index}]`);
    const gindices = indices.map((index) => 4n * listType.getPropertyGindex(index));
    const options = { anchor: "validators", below: 4 };
    expect(inHex(state.prove(paths[1], options))).toEqual(treeProof(list, gindices[1]));
    expect(inHex(state.proveMulti(paths, options))).toEqual(treeMultiProof(list, gindices));
    const joined = joinProofs(state.prove(paths[1], options), state.prove("validators"));
    expect(joined).toEqual(state.prove(paths[1], { below: 4 }));
  });

  it("has the root of every field", () => {
    for (const [name, fieldType] of Object.entries(type.fields)) {
      expect(toHex(state.rootOf(name)), name).toBe(toHex(fieldType.hashTreeRoot(value[name])));
    }
  });

  it("serves light clients", async () => {
    const theirs = await import(
      "../../node_modules/@lodestar/state-transition/lib/lightClient/proofs.js"
    );
    const isPostElectra = () => forkNames.indexOf(fork) >= forkNames.indexOf("electra");
    const cached = { node, config: { getForkName: () => fork }, epochCtx: { isPostElectra } };
    expect(inHex(state.getFinalizedRootProof())).toEqual(
      inHex(theirs.getFinalizedRootProof(cached)),
    );
    if (fork === "phase0") {
      expect(failureOf(() => state.getSyncCommitteesWitness()).code).toBe("wrong_fork");
    } else {
      const expected = theirs.getSyncCommitteesWitness(fork, cached);
      expect(inHex(state.getSyncCommitteesWitness())).toEqual(inHex(expected));
    }
  });
});

const { state, node, header } = sample("fulu");

describe("verifiers", () => {
  it("notice any changed, missing or extra hash, also of nested and repeated targets", () => {
    const proof = state.proveMulti(["slot", "fork", "fork.epoch", "slot", "", "balances[0]"]);
    expect(verifyMultiProof(proof)).toBe(true);
    for (const key of ["leaves", "witnesses"]) {
      const lists = proof[key].map((hash, index) => proof[key].with(index, flipped(hash)));
      for (const list of [...lists, proof[key].slice(1), [...proof[key], proof.root]]) {
        expect(verifyMultiProof({ ...proof, [key]: list })).toBe(false);
      }
    }
    expect(verifyMultiProof({ ...proof, root: flipped(proof.root) })).toBe(false);
    expect(verifyMultiProof({ ...proof, gindices: proof.gindices.with(0, 0n) })).toBe(false);
    expect(verifyMultiProof({ ...proof, leaves: [], gindices: [], witnesses: [] })).toBe(false);
  });

  it("notice the same in a compact multiproof", () => {
    const { leaves, descriptor } = state.createMultiProof(computeDescriptor([66, 169]));
    const lists = leaves.map((hash, index) => leaves.with(index, flipped(hash)));
    for (const list of [...lists, leaves.slice(1), [...leaves, node.root], []]) {
      expect(verifyCompactMultiProof({ leaves: list, descriptor }, node.root)).toBe(false);
    }
  });

  it.each([2n ** 255n, 2n ** 256n - 1n])("reach the deepest gindex, %s", (gindex) => {
    const witnesses = Array.from({ length: 255 }, (_, index) => new Uint8Array(32).fill(index));
    const single = { type: trees.ProofType.single, gindex, leaf: node.root, witnesses };
    const { root } = trees.createNodeFromProof(single);
    const proof = { root, leaves: [node.root], gindices: [gindex], witnesses };
    expect(verifyMultiProof(proof)).toBe(true);
    expect(descriptorGindices(computeDescriptor([gindex]))).toContain(gindex);
  });
});

it("the asynchronous forms give the same, on a state not yet hashed", async () => {
  const targets = Array.from({ length: 300 }, (_, index) => `blockRoots[${index % 64}]`);
  const options = { anchor: "block" };
  const descriptor = computeDescriptor([66, 169]);
  const fresh = () => BeaconStateView.createFromBytes(state.serialize(), { fork: "fulu" });
  const same = (actual, expected) => expect(inHex(actual)).toEqual(inHex(expected));
  same(await fresh().proveManyAsync(targets, options), state.proveMany(targets, options));
  same(await fresh().proveMultiAsync(targets, options), state.proveMulti(targets, options));
  same(await fresh().createMultiProofAsync(descriptor), state.createMultiProof(descriptor));
});

it("no two proofs share a hash", () => {
  const [first, second] = state.proveMany(["slot", "slot"], { header });
  for (const hash of [first.root, first.leaf, ...first.witnesses]) hash.fill(7);
  expect(verifyProof(second)).toBe(true);
  expect(second).toEqual(state.prove("slot", { header }));
});

describe("refusals", () => {
  const later = sample("fulu", (value) => value.slot++);
  const filled = sample("fulu", (value) => value.latestBlockHeader.stateRoot.fill(1));
  const compact = (...bytes) => state.createMultiProof(Uint8Array.from(bytes));
  const deep = { ...state.prove(""), gindex: 2n ** 255n };
  const spread = Array.from({ length: 4000 }, (_, index) => BigInt(4096 + index) << 200n);

  it.each([
    ["block_mismatch", /latest block is of slot/, () => later.state.prove(1, { anchor: "block" })],
    ["block_mismatch", /has 0x0101/, () => filled.state.prove(1, { anchor: "block" })],
    ["block_mismatch", /this state's root/, () => later.state.proveMulti([1], { header })],
    ["invalid_anchor", /balances/, () => state.prove("slot", { anchor: "balances" })],
    ["invalid_anchor", /fork.epoch/, () => state.proveMulti(["fork"], { anchor: "fork.epoch" })],
    ["invalid_anchor", /header/, () => state.prove("slot", { anchor: "state", header })],
    ["invalid_path", /blok/, () => state.prove("slot", { anchor: "blok" })],
    ["invalid_option", /ancor/, () => state.prove("slot", { ancor: "block" })],
    ["invalid_gindex", /below the leaf/, () => state.prove("slot", { below: 2 })],
    ["invalid_gindex", /below: /, () => state.prove("slot", { below: 0 })],
    ["invalid_gindex", /2\^256/, () => state.prove("slot", { below: 2n ** 255n })],
    ["invalid_gindex", /2\^256/, () => joinProofs(state.prove("slot"), deep)],
    ["invalid_gindex", /got none/, () => state.proveMulti([])],
    ["invalid_gindex", /got 0/, () => computeDescriptor([0])],
    ["invalid_gindex", /below the leaf/, () => compact(...computeDescriptor([2n ** 60n]))],
    ["proof_mismatch", /0x/, () => joinProofs(state.prove("slot"), state.prove("fork"))],
    ["invalid_descriptor", /got 0/, () => compact()],
    ["invalid_descriptor", /ends early/, () => compact(0x01)],
    ["invalid_descriptor", /more follows/, () => compact(0x81)],
    ["invalid_descriptor", /more follows/, () => compact(0x80, 0)],
    ["invalid_descriptor", /255 levels/, () => compact(...new Uint8Array(40))],
    ["invalid_descriptor", /131072/, () => state.createMultiProof(new Uint8Array(2 ** 17 + 1))],
    ["too_large", /32768/, () => state.proveMany(new Array(2 ** 15 + 1).fill(1))],
    ["too_large", /524288/, () => computeDescriptor(spread)],
  ])("%s: %s", (code, message, action) => {
    expect(failureOf(action)).toMatchObject({ code, message: expect.stringMatching(message) });
  });

  it.each([
    [TypeError, () => state.proveMany("slot")],
    [TypeError, () => state.proveMany(new Array(2))],
    [TypeError, () => state.prove("slot", null)],
    [TypeError, () => state.prove("slot", { below: "4" })],
    [TypeError, () => state.prove("slot", { header: { ...header, bodyRoot: "0x" } })],
    [RangeError, () => state.prove("slot", { header: { ...header, slot: 2n ** 64n } })],
    [RangeError, () => state.rootOf(2 ** 60)],
  ])("a wrong argument, %#", (type, action) => expect(action).toThrow(type));
});

describeVectors("ssz_static states", (folder) => {
  const rows = readFileSync(join(folder, "state-roots.tsv"), "utf8")
    .split("\n")
    .filter((line) => line.includes("ssz_static"))
    .map((line) => line.split("\t"));

  it("are proved whatever they hold", () => {
    expect(rows.length).toBeGreaterThan(0);
    for (const [file, , , root] of rows) {
      const noise = BeaconStateView.createFromBytes(readFileSync(join(folder, file)));
      const proof = noise.proveMulti(["slot", "validators.length", "finalizedCheckpoint.root"]);
      expect([toHex(proof.root), verifyMultiProof(proof)], file).toEqual([root, true]);
      const own = { ...noise.get("latestBlockHeader"), stateRoot: proof.root };
      expect(verifyProof(noise.prove("slot", { header: own })), file).toBe(true);
      noise.close();
    }
  });
});
