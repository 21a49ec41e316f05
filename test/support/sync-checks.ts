// What every served state must answer, as Lodestar's client reads it and Lodestar computes it.
// A minimal-preset test imports ./lodestar.ts first.

import {
  computeDescriptor,
  createNodeFromProof,
  createProof,
  ProofType,
  Tree,
} from "@chainsafe/persistent-merkle-tree";
import { getClient, WireFormat } from "@lodestar/api";
import { createBeaconConfig } from "@lodestar/config";
import { ssz } from "@lodestar/types";
import { expect, it } from "vitest";

export const toHex = (bytes) => `0x${Buffer.from(bytes).toString("hex")}`;
export const fromHex = (text) => new Uint8Array(Buffer.from(text.slice(2), "hex"));
export const asSsz = { accept: "application/octet-stream" };
export const bytesOf = async (response) => Buffer.from(await response.arrayBuffer());

export function clientOf(url, chainConfig) {
  return getClient(
    { baseUrl: url },
    { config: createBeaconConfig(chainConfig, new Uint8Array(32)) },
  );
}

/** The root to which Lodestar's tree library takes a proof of our own route. */
export function rootOfProof({ leaf, gindex, witnesses }) {
  const proof = { leaf: fromHex(leaf), gindex: BigInt(gindex), witnesses: witnesses.map(fromHex) };
  return toHex(createNodeFromProof({ type: ProofType.single, ...proof }).root);
}

/** `served()` gives `{ url, client, stateId, bytes }` once the tests run. */
export function itServesState(fork, served) {
  const type = ssz[fork].BeaconState;
  let cached: ReturnType<typeof type.deserializeToViewDU>;
  const view = () => {
    cached ??= type.deserializeToViewDU(served().bytes);
    return cached;
  };
  const formats = [WireFormat.ssz, WireFormat.json];

  it.each(formats)("gives the whole state as %s", async (responseWireFormat) => {
    const { client, stateId, bytes } = served();
    const response = await client.debug.getStateV2({ stateId }, { responseWireFormat });
    expect(response.wireFormat()).toBe(responseWireFormat);
    expect(response.meta()).toEqual({ version: fork, executionOptimistic: false, finalized: true });
    expect(Buffer.compare(type.serialize(response.value()), bytes)).toBe(0);
  });

  it.each(formats)("gives Lodestar's compact multiproof as %s", async (responseWireFormat) => {
    const { client, stateId } = served();
    const paths = [["slot"], ["validators", 5], ["finalizedCheckpoint", "root"]];
    const descriptor = computeDescriptor(paths.map((path) => type.getPathInfo(path).gindex));
    const response = await client.proof.getStateProof(
      { stateId, descriptor },
      { responseWireFormat },
    );
    const expected = createProof(view().node, { type: ProofType.compactMulti, descriptor });
    expect(response.wireFormat()).toBe(responseWireFormat);
    expect(response.meta().version).toBe(fork);
    expect(response.value().leaves.map(toHex)).toEqual(expected.leaves.map(toHex));
    expect(toHex(createNodeFromProof(response.value()).root)).toBe(toHex(view().hashTreeRoot()));
  });

  it("proves a path", async () => {
    const { url, stateId } = served();
    const response = await fetch(`${url}/cresset/v1/states/${stateId}/proof?path=validators[5]`);
    const { gindex } = type.getPathInfo(["validators", 5]);
    expect(await response.json()).toEqual({
      version: fork,
      execution_optimistic: false,
      finalized: true,
      data: {
        path: "validators[5]",
        root: toHex(view().hashTreeRoot()),
        leaf: toHex(view().validators.getReadonly(5).hashTreeRoot()),
        gindex: String(gindex),
        witnesses: new Tree(view().node).getSingleProof(gindex).map(toHex),
      },
    });
  });
}
