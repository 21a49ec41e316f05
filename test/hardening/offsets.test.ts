// A state of over 2 GiB, where an offset no longer fits a signed 32 bits. Its file is sparse: all
// validators but the last are zeros, which also lets Lodestar's tree give the root at no cost.

import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { BranchNode, subtreeFillToLength, Tree, zeroNode } from "@chainsafe/persistent-merkle-tree";
import { ssz } from "@lodestar/types";
import { BeaconStateView, verifyProof } from "cresset/state";
import { afterAll, beforeAll, expect, test } from "vitest";
import { toHex } from "../support/hex.ts";
import { registryState } from "../support/registry-state.ts";
import { startServer } from "../support/server.ts";

const type = ssz.fulu.BeaconState;
const validatorSize = 121;
const last = 17_800_000;
const maxSize = 3 * 2 ** 30;

const { value, bytes } = registryState("fulu", 1, (state) => {
  state.pendingConsolidations = [{ sourceIndex: last, targetIndex: 7 }];
});
const [validator] = value.validators;
const offsets = type.variableOffsetsPosition.map((at) => Buffer.from(bytes).readUInt32LE(at));
/** Of the variable fields, `validators` is the third. */
const registryStart = offsets[2];
const gap = last * validatorSize;
const tail = Buffer.from(bytes.subarray(registryStart));
const tailStart = registryStart + gap;

const folder = mkdtempSync(join(tmpdir(), "cresset-offsets-"));
const path = join(folder, "state.ssz");
let state: BeaconStateView;

beforeAll(async () => {
  const head = Buffer.from(bytes.subarray(0, registryStart));
  for (const [index, at] of type.variableOffsetsPosition.entries()) {
    if (index > 2) head.writeUInt32LE(offsets[index] + gap, at);
  }
  const file = openSync(path, "w");
  writeSync(file, head);
  writeSync(file, tail, 0, tail.length, tailStart);
  closeSync(file);
  state = await BeaconStateView.open(path, { maxSize, mapped: true });
});

afterAll(() => {
  state?.close();
  rmSync(folder, { recursive: true });
});

function expectedRoot(): string {
  const list = type.fields.validators;
  const empty = list.elementType.value_toTree(list.elementType.defaultValue());
  // The library fills no deeper than a shift of 32 bits reaches.
  const filledDepth = 25;
  let chunks = subtreeFillToLength(empty, filledDepth, last + 1);
  for (let depth = filledDepth; depth < list.chunkDepth; depth++) {
    chunks = new BranchNode(chunks, zeroNode(depth));
  }
  const registry = list.getView(
    new Tree(list.tree_setChunksNode(list.value_toTree([]), chunks, last + 1)),
  );
  registry.set(last, list.elementType.toView(validator));
  const view = type.toView(value);
  view.validators = registry;
  return toHex(view.hashTreeRoot());
}

test("the default limit refuses it", async () => {
  expect(tailStart).toBeGreaterThan(2 ** 31);
  const error = { code: "too_large", message: expect.stringContaining(`at most ${2 ** 31} bytes`) };
  await expect(BeaconStateView.open(path)).rejects.toMatchObject(error);
});

test("values at the end are read, and found by key", () => {
  expect(state.validatorCount).toBe(last + 1);
  expect(state.getValidator(last)).toEqual(validator);
  expect(state.getValidatorIndex(validator.pubkey)).toBe(last);
  expect(state.getBalance(0)).toBe(value.balances[0]);
  expect(state.get("pending_consolidations[0].source_index")).toBe(BigInt(last));
});

test("the root is Lodestar's, and the last validator is proved", () => {
  const proof = state.prove(`validators[${last}]`);
  expect(toHex(proof.root)).toBe(expectedRoot());
  expect(toHex(proof.leaf)).toBe(toHex(ssz.phase0.Validator.hashTreeRoot(validator)));
  expect(verifyProof(proof)).toBe(true);
});

test("JSON and SSZ stream from the end", async () => {
  const json = JSON.parse(await text(state.streamJson(`validators[${last}]`)));
  expect(json).toEqual(ssz.phase0.Validator.toJson(validator));
  const entries = await text(state.streamValidatorsJson("identities", Uint32Array.of(last)));
  expect(JSON.parse(entries)).toMatchObject([{ index: `${last}`, pubkey: json.pubkey }]);
  expect(tail.equals(await buffer(state.streamSsz({ start: tailStart })))).toBe(true);
});

test("the server reads it, and sends a range from the end", async () => {
  const server = await startServer([path], { maxSize, memoryBudget: 2 * maxSize, limits: false });
  try {
    const headers = { accept: "application/octet-stream", range: `bytes=${tailStart}-` };
    const response = await server.get("/eth/v2/debug/beacon/states/head", headers);
    const size = tailStart + tail.length;
    expect(response.headers.get("content-range")).toBe(`bytes ${tailStart}-${size - 1}/${size}`);
    expect(tail.equals(Buffer.from(await response.arrayBuffer()))).toBe(true);
  } finally {
    await server.close();
  }
});
