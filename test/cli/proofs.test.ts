// `cresset proof` with anchors and several targets, and `cresset verify` on what it prints.

import { concatGindices } from "@chainsafe/persistent-merkle-tree";
import { ssz } from "@lodestar/types";
import { expect, test } from "vitest";
import { toHex } from "../support/hex.ts";
import { blockTree, treeProof } from "../support/proofs.ts";
import { randomState } from "../support/random-state.ts";
import { cresset, saveFile } from "./run.ts";

const { type, value } = randomState("fulu", 1, 200);
Object.assign(value.latestBlockHeader, { slot: value.slot, stateRoot: new Uint8Array(32) });
const file = saveFile("state.ssz", type.serialize(value));
const { node } = type.toViewDU(value);
const block = blockTree(ssz.phase0.BeaconBlockHeader, value.latestBlockHeader, node);
const root = toHex(block.root);
const paths = ["validators[5]", "validators[6]"];
const expected = [5, 6].map((index) => {
  const gindex = concatGindices([11n, type.getPathInfo(["validators", index]).gindex]);
  return { ...treeProof(block, gindex), gindex: `${gindex}` };
});
const verdict = ({ leaf, gindex }) => ({
  valid: true,
  reason: null,
  root,
  gindices: [gindex],
  leaves: [leaf],
});

const prove = (...args) => cresset(["proof", file, "-a=block", ...paths, ...args]).stdout;
const verify = (input, ...args) => cresset(["verify", "-", ...args], { input });
const [json, rows] = [prove("--json"), prove()];

test("several targets print an array", () => {
  expect(JSON.parse(json)).toEqual(expected.map((proof, at) => ({ path: paths[at], ...proof })));
});

test("--below proves an inner node, which no path names", () => {
  const [proof] = JSON.parse(prove("--json", "--below", "4"));
  const gindex = 4n * BigInt(expected[0].gindex);
  expect(proof).toEqual({ path: null, ...treeProof(block, gindex), gindex: `${gindex}` });
});

test.each([
  ["JSON", json],
  ["rows", rows],
  ["rows with CRLF, in capitals", rows.replaceAll("\n", "\r\n").toUpperCase()],
  ["a byte-order mark", `\ufeff${json}`],
  ["UTF-16", Buffer.from(`\ufeff${json}`, "utf16le")],
  ["JSON Lines without 0x", expected.map((p) => JSON.stringify(p).replaceAll("0x", "")).join("\n")],
])("verify reads %s", (_, content) => {
  const result = cresset(["verify", saveFile("proofs", content), "--json", "--root", root]);
  expect([result.status, result.stderr]).toEqual([0, ""]);
  expect(JSON.parse(result.stdout)).toEqual(expected.map(verdict));
});

test.each([[["--multi"]], [["--multi", "--json"]]])("verify reads the output of %j", (args) => {
  const { status, stdout, stderr } = verify(prove(...args));
  const lines = expected.map(({ gindex, leaf }) => `  gindex ${gindex} is ${leaf}\n`);
  expect([status, stdout]).toEqual([0, `proof 1: valid under ${root}\n${lines.join("")}`]);
  expect(stderr).toMatch(/--root/);
});

test("one changed leaf fails its proof and the command", () => {
  const { status, stdout, stderr } = verify(json.replace(expected[1].leaf, root));
  expect([status, stderr]).toEqual([1, "error: 1 of 2 proofs failed.\n"]);
  expect(stdout).toMatch(/^proof 1: valid.*proof 2: FAILED/s);
});

test("a sound proof of another root fails", () => {
  const { status, stdout } = verify(json, "--root", toHex(node.root));
  expect(status).toBe(1);
  expect(stdout).toContain(`not to the trusted root ${toHex(node.root)}`);
});

test.each([
  [/no proof/, ""],
  [/no proof/, "[]"],
  [/cut short/, json.slice(0, 500)],
  [/line 1: .*"error: 404"/, "error: 404"],
  [/proof 2, leaf: expected 32 bytes/, json.replace(expected[1].leaf, "0x12")],
  [/loses digits/, json.replace(`"${expected[0].gindex}"`, "12345678901234567890")],
])("verify refuses with %s", (message, input) => {
  expect(verify(input)).toEqual({ status: 1, stdout: "", stderr: expect.stringMatching(message) });
});
