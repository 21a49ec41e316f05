// `inspect`, `root`, `get`, `proof` and `verify` on blocks, beside Lodestar's types.

import { gzipSync } from "node:zlib";
import { ssz } from "@lodestar/types";
import { expect, test } from "vitest";
import { eraGroup } from "../support/era.ts";
import { toHex } from "../support/hex.ts";
import { treeProof } from "../support/proofs.ts";
import { randomValue, seededRandom } from "../support/random-state.ts";
import { cresset, saveFile } from "./run.ts";

const { BeaconBlock, SignedBeaconBlock } = ssz.deneb;
const value = randomValue(SignedBeaconBlock, seededRandom(3), 3);
const { message } = value;
const payload = message.body.executionPayload;
message.slot = 12;
message.body.attestations = [randomValue(ssz.phase0.Attestation, seededRandom(4), 30)];
payload.transactions = [new Uint8Array(20_000).fill(7)];
const bytes = SignedBeaconBlock.serialize(value);
const json = SignedBeaconBlock.toJson(value);
const root = toHex(BeaconBlock.hashTreeRoot(message));
const file = saveFile("block.ssz", bytes);

function output(args: string[], input?): string {
  const { status, stdout, stderr } = cresset([...args, "--preset=mainnet"], { input });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return stdout;
}

test("root is the message's, from a file, a pipe, JSON or an era file", () => {
  const { BeaconState } = ssz.phase0;
  const state = BeaconState.serialize({ ...BeaconState.defaultValue(), slot: 8192 });
  const era = saveFile("a.era", eraGroup({ state, blocks: new Map([[12, bytes]]) }));
  expect([
    output(["root", file]),
    output(["root", "-"], gzipSync(bytes)),
    output(["root", "-"], JSON.stringify({ version: "deneb", data: json })),
    output(["root", era, "--slot", "12"]),
  ]).toEqual(Array(4).fill(`${root}\n`));
});

test("inspect", () => {
  expect(JSON.parse(output(["inspect", "--json", file]))).toMatchObject({
    kind: "block",
    signed: true,
    fork: "deneb",
    slot: "12",
    parent_root: toHex(message.parentRoot),
    execution_block_hash: toHex(payload.blockHash),
    transactions: "1",
    size: `${bytes.length}`,
  });
  const type = ssz.gloas.ExecutionPayloadEnvelope;
  const envelope = type.serialize({ ...type.defaultValue(), builderIndex: 9 });
  expect(output(["inspect", "-"], envelope)).toMatch(/unsigned envelope\n.*builder index +9\n/s);
});

test("get writes bit lists and long bytes as the Beacon API does", () => {
  const { body } = json.message;
  // Lodestar writes addresses in mixed case.
  const expected = JSON.parse(JSON.stringify(body).toLowerCase());
  expect(JSON.parse(output(["get", file, "body"]))).toEqual(expected);
  expect(output(["get", file, "body.execution_payload.transactions[0]"])).toBe(
    `${body.execution_payload.transactions[0]}\n`,
  );
});

test("proof leads to the block root, and verify takes it", () => {
  const path = "body.execution_payload.block_hash";
  const { gindex } = BeaconBlock.getPathInfo(["body", "executionPayload", "blockHash"]);
  const expected = treeProof(BeaconBlock.toViewDU(message).node, gindex);
  const printed = output(["proof", "--json", file, path]);
  expect(JSON.parse(printed)).toEqual({ ...expected, path, gindex: `${gindex}` });
  for (const input of [printed, output(["proof", file, "--multi", path, "slot", "-a", "block"])]) {
    expect(cresset(["verify", "-", "--root", root], { input })).toMatchObject({ status: 0 });
  }
});

test.each([
  ["a cut block", ["root", saveFile("cut.ssz", bytes.subarray(0, 700))], /cut\.ssz: .*incomplete/],
  ["--anchor state", ["proof", file, "slot", "--anchor", "state"], /got a block/],
  ["a block for a state", ["validators", file], /block/],
])("%s is named", (_, args, message) => {
  expect(cresset(args)).toEqual({ status: 1, stdout: "", stderr: expect.stringMatching(message) });
});
