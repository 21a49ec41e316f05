// The proof routes: their options, their limits and their refusals.

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  computeDescriptor,
  createNodeFromProof,
  ProofType,
  Tree,
} from "@chainsafe/persistent-merkle-tree";
import { WireFormat } from "@lodestar/api";
import { ssz } from "@lodestar/types";
import { verifyMultiProof } from "cresset/state";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { parseProofs } from "../../ts/cli/proof-text.ts";
import { registryState } from "../support/registry-state.ts";
import { startServer } from "../support/server.ts";
import { clientOf, fromHex, rootOfProof, toHex } from "../support/sync-checks.ts";

const type = ssz.fulu.BeaconState;
const { bytes } = registryState("fulu", 1000);
const view = type.deserializeToViewDU(bytes);
const root = toHex(view.hashTreeRoot());
const gindexOf = (...path) => type.getPathInfo(path).gindex;
const nodeAt = (gindex) => toHex(new Tree(view.node).getRoot(gindex));
const everyPath = Array.from({ length: 1000 }, (_, index) => `validators[${index}]`);
const folder = mkdtempSync(join(tmpdir(), "cresset-proof-"));
let server: Awaited<ReturnType<typeof startServer>>;

const get = async (query) =>
  (await fetch(`${server.url}/cresset/v1/states/head/proof?${query}`)).json();
async function post(body, query = "") {
  const init = {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
  };
  return (await fetch(`${server.url}/cresset/v1/states/head/proof${query}`, init)).json();
}

beforeAll(async () => {
  writeFileSync(join(folder, "state.ssz"), bytes);
  server = await startServer([folder], { limits: false });
});

afterAll(async () => {
  await server?.close();
  rmSync(folder, { recursive: true });
});

describe("a proof by path", () => {
  it("ends at an anchor", async () => {
    const { data, finalized } = await get("path=balances%5B9%5D&anchor=balances");
    expect(data.leaf).toBe(nodeAt(gindexOf("balances", 9)));
    expect(rootOfProof(data)).toBe(toHex(view.balances.hashTreeRoot()));
    expect(finalized).toBe(false);
  });

  it("takes a gindex, and a node below a path", async () => {
    const gindex = gindexOf("validators", 5) * 4n;
    const { data } = await get("path=validators[5]&below=4");
    expect(data).toMatchObject({ path: null, gindex: String(gindex), leaf: nodeAt(gindex) });
    expect(rootOfProof(data)).toBe(root);
    expect((await get(`path=${gindex}`)).data).toEqual(data);
  });

  it("gives the most proofs that a request may ask for, in order", async () => {
    const { data } = await post({ paths: everyPath, anchor: null, below: null, multi: null });
    const leaves = everyPath.map((_, index) => nodeAt(gindexOf("validators", index)));
    expect(data.map(({ leaf }) => leaf)).toEqual(leaves);
    expect(new Set(data.map(rootOfProof))).toEqual(new Set([root]));
  });

  it("takes as many public keys, and refuses an unknown one", async () => {
    const keys = view.validators.getAllReadonlyValues().map(({ pubkey }) => toHex(pubkey));
    const { data } = await post({ paths: keys.map((key) => `validators[${key}]`) });
    const gindices = keys.map((_, index) => String(gindexOf("validators", index)));
    expect(data.map(({ gindex }) => gindex)).toEqual(gindices);
    expect([...parseProofs(JSON.stringify(data[0]))].map(verifyMultiProof)).toEqual([true]);
    expect(await get(`path=balances[0x${"ab".repeat(48)}]`)).toEqual({
      code: 400,
      message: expect.stringMatching(/no validator has the key/),
    });
  });

  it("takes as many paths of two indices each", async () => {
    const { data } = await post({ paths: everyPath.map((path) => `${path}.pubkey[0]`) });
    expect(data.map(rootOfProof)).toEqual(everyPath.map(() => root));
  });

  it("gives a multiproof", async () => {
    const paths = everyPath.map((path) => `${path}.exit_epoch`).reverse();
    const { data } = await post({ paths, multi: true });
    const node = createNodeFromProof({
      type: ProofType.multi,
      leaves: data.leaves.map(fromHex),
      witnesses: data.witnesses.map(fromHex),
      gindices: data.gindices.map(BigInt),
    });
    expect([toHex(node.root), data.root]).toEqual([root, root]);
    expect(data.gindices[0]).toBe(String(gindexOf("validators", 999) * 8n + 6n));
  });

  it("is read by `cresset verify`", async () => {
    const paths = ["slot", 3];
    const answers = [
      await get("path=slot"),
      await post({ paths }),
      await post({ paths, multi: true }),
    ];
    const proofs = answers.flatMap(({ data }) => [...parseProofs(JSON.stringify(data))]);
    expect(proofs.map(verifyMultiProof)).toEqual([true, true, true, true]);
  });

  it.each([
    ["", /path to be .* got nothing/],
    ["path=nonsense", /nonsense/],
    ["path=validators[1000]", /1,?000/],
    ["path=slot%00", /slot/],
    [`path=${"a".repeat(257)}`, /256 characters/],
    ["path=0", /gindex from 1/],
    [`path=${2n ** 256n}`, /gindex from 1/],
    [`path=${2n ** 255n}`, /gindex/],
    [`path=slot&below=${2n ** 255n}`, /gindex/],
    ["path=slot&path=fork", /POST takes several/],
    ["path=slot&ancor=block", /"ancor"/],
    ["path=slot&below=x", /below to be a gindex/],
    ["path=slot&anchor=balances", /under the anchor/],
    ["path=slot&anchor=block", /no block commits/],
  ])("refuses query %#", async (query, message) => {
    expect(await get(query)).toEqual({ code: 400, message: expect.stringMatching(message) });
  });

  it.each([
    [undefined, /got nothing/],
    [["slot"], /got a list/],
    [{ paths: "slot" }, /to be a list/],
    [{ paths: [] }, /from 1 to 1000 paths, got 0/],
    [{ paths: [...everyPath, "slot"] }, /got 1001/],
    [{ paths: everyPath.with(999, "nonsense") }, /nonsense/],
    [{ paths: [2 ** 53] }, /in quotes/],
    [{ paths: [{ toString: 1 }] }, /got an object/],
    [{ paths: ["\ud800"] }, /./],
    [{ paths: ["slot"], multi: "yes" }, /true or false/],
    [{ paths: ["slot"], header: {} }, /"header"/],
  ])("refuses body %#", async (body, message) => {
    expect(await post(body)).toEqual({ code: 400, message: expect.stringMatching(message) });
  });

  it("refuses an anchor in the query of a POST", async () => {
    expect(await post({ paths: ["slot"] }, "?anchor=block")).toMatchObject({ code: 400 });
  });
});

describe("a compact multiproof", () => {
  it.each([WireFormat.ssz, WireFormat.json])("of 8,000 leaves comes as %s", async (format) => {
    const first = gindexOf("randaoMixes", 0);
    const descriptor = computeDescriptor(
      Array.from({ length: 8000 }, (_, at) => first + BigInt(at)),
    );
    const { proof } = clientOf(server.url, {});
    const response = await proof.getStateProof(
      { stateId: "head", descriptor },
      { responseWireFormat: format },
    );
    expect(toHex(createNodeFromProof(response.value()).root)).toBe(root);
  });

  it.each([
    ["", /got nothing/],
    ["format=0x", /in hex/],
    ["format=0x6", /in hex/],
    ["format=0xzz", /in hex/],
    ["format=0x00", /descriptor/],
    ["format=0x60&format=0x60", /one format/],
    [`format=0x${"00".repeat(2049)}`, /at most 2048 bytes, got 2049/],
    [`format=${toHex(computeDescriptor([gindexOf("slot") * 2n]))}`, /gindex/],
  ])("refuses query %#", async (query, message) => {
    const response = await fetch(`${server.url}/eth/v0/beacon/proof/state/head?${query}`);
    expect(await response.json()).toEqual({ code: 400, message: expect.stringMatching(message) });
  });
});
