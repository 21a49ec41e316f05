// Headers, roots, whole and blinded blocks, attestations and proofs: Lodestar's and a real node's.

import { forkNames } from "cresset/state";
import { describe, expect, it } from "vitest";
import { devnetBlock, devnetSlots, readDevnetJson } from "../support/devnet.ts";
import { lodestar, scheduleOf, ssz } from "../support/lodestar.ts";
import { randomValue, seededRandom } from "../support/random-state.ts";
import { blockAt, stateAt } from "../support/state-folder.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";
import { serveFiles } from "./folder-server.ts";

// These read Lodestar's preset, which is set by now.
const { WireFormat } = await import("@lodestar/api");
const { chainConfigToJson, createChainForkConfig } = await import("@lodestar/config");
const { asSsz, bytesOf, clientOf, rootOfProof, toHex } = await import("../support/sync-checks.ts");

const asJson = { accept: "application/json" };
const hasPayload = (fork) => !["phase0", "altair"].includes(fork);
const toJson = ({ root, canonical, header }) => [
  toHex(root),
  canonical,
  ssz.phase0.SignedBeaconBlockHeader.toJson(header),
];

/** A random block of slot 70 and the state right after it. `edit` may change its body. */
async function serveRandom(fork, options = {}, edit = (_body) => {}) {
  const types = ssz[fork];
  const signed = randomValue(types.SignedBeaconBlock, seededRandom(forkNames.indexOf(fork)), 5);
  const message = Object.assign(signed.message, { slot: 70, stateRoot: new Uint8Array(32) });
  edit(message.body);
  const { body, ...rest } = message;
  const header = { ...rest, bodyRoot: types.BeaconBlockBody.hashTreeRoot(body) };
  const state = stateAt(70, { latestBlockHeader: header }, fork);
  message.stateRoot = header.stateRoot = types.BeaconState.hashTreeRoot(state.value);
  const config = createChainForkConfig(scheduleOf(fork));
  const files = { block: types.SignedBeaconBlock.serialize(signed), state: state.bytes };
  const server = await serveFiles(files, { config: chainConfigToJson(config), ...options });
  const root = types.BeaconBlock.hashTreeRoot(message);
  return { server, client: clientOf(server.url, scheduleOf(fork)), config, signed, header, root };
}

describe.each(forkNames)("Lodestar's client, on %s", (fork) => {
  const meta = { executionOptimistic: false, finalized: false };

  it("reads the header, the root and the heads", async () => {
    const { client, signed, header, root } = await serveRandom(fork);
    const { signature } = signed;
    const entry = toJson({ root, canonical: true, header: { message: header, signature } });
    const one = await client.beacon.getBlockHeader({ blockId: "head" });
    expect([toJson(one.value()), one.meta()]).toEqual([entry, meta]);
    for (const query of [{}, { slot: 70 }]) {
      const list = await client.beacon.getBlockHeaders(query);
      expect([list.value().map(toJson), list.meta()]).toEqual([[entry], meta]);
    }
    const named = await client.beacon.getBlockRoot({ blockId: toHex(root) });
    expect(toHex(named.value().root)).toBe(toHex(root));
    expect((await client.debug.getDebugChainHeadsV2()).value()).toEqual([
      { root: toHex(root), slot: 70, executionOptimistic: false },
    ]);
  });

  it.each(["json", "ssz"])("reads it whole and blinded as %s", async (format) => {
    const { client, config, signed } = await serveRandom(fork);
    const [id, init] = [{ blockId: 70 }, { responseWireFormat: WireFormat[format] }];
    const whole = await client.beacon.getBlockV2(id, init);
    expect([whole.wireFormat(), whole.meta()]).toEqual([format, { ...meta, version: fork }]);
    const { SignedBeaconBlock, SignedBlindedBeaconBlock } = ssz[fork];
    expect(SignedBeaconBlock.toJson(whole.value())).toEqual(SignedBeaconBlock.toJson(signed));

    const blinded = await client.beacon.getBlindedBlock(id, init);
    if (fork === "gloas") return expect(blinded.status).toBe(400);
    expect([blinded.wireFormat(), blinded.meta().version]).toEqual([format, fork]);
    const [type, expected] = hasPayload(fork)
      ? [SignedBlindedBeaconBlock, lodestar.signedBeaconBlockToBlinded(config, signed)]
      : [SignedBeaconBlock, signed];
    expect(type.toJson(blinded.value())).toEqual(type.toJson(expected));
  });

  it("reads its attestations, and its proofs hold", async () => {
    const { server, client, signed, root } = await serveRandom(fork);
    const { attestations, graffiti } = signed.message.body;
    const answer = await client.beacon.getBlockAttestationsV2({ blockId: 70 });
    const type = ssz[fork].BeaconBlockBody.fields.attestations;
    expect(type.toJson(answer.value())).toEqual(type.toJson(attestations));

    const path = "/cresset/v1/blocks/head/proof";
    const { data, version } = await (await server.get(`${path}?path=body.graffiti`)).json();
    expect([version, data.leaf, rootOfProof(data)]).toEqual([fork, toHex(graffiti), toHex(root)]);
    const many = await server.post(path, { paths: ["body.graffiti", "body.randaoReveal"] });
    expect((await many.json()).data.map(rootOfProof)).toEqual([toHex(root), toHex(root)]);
  });
});

it("a proof may end at the body, and several may be one", async () => {
  const { server, header } = await serveRandom("deneb");
  const paths = ["body.executionPayload.blockHash", "body.graffiti"];
  const prove = async (body) =>
    (await (await server.post("/cresset/v1/blocks/70/proof", body)).json()).data;
  const single = await prove({ paths, anchor: "body" });
  expect(rootOfProof(single[0])).toBe(toHex(header.bodyRoot));
  expect(await prove({ paths, anchor: "body", multi: true })).toMatchObject({
    root: toHex(header.bodyRoot),
    leaves: single.map(({ leaf }) => leaf),
  });
});

it("a large block is blinded too, and costs by its size", async () => {
  const limits = { tiers: { anonymous: { limit: 10_000, window: "1m" } } };
  const { server, config, signed } = await serveRandom("electra", { limits }, (body) => {
    body.executionPayload.transactions = [new Uint8Array(2 ** 21).fill(3)];
  });
  const answer = await server.get("/eth/v1/beacon/blinded_blocks/70", asSsz);
  const expected = lodestar.signedBeaconBlockToBlinded(config, signed);
  expect(toHex(await bytesOf(answer))).toBe(
    toHex(ssz.electra.SignedBlindedBeaconBlock.serialize(expected)),
  );
  await expect.poll(() => server.events("request")[0]?.cost).toBe(10 + 64);
});

it.each([
  ["/eth/v2/beacon/blocks/70", "*/*", "application/octet-stream"],
  ["/eth/v2/beacon/blocks/70", "", "application/octet-stream"],
  ["/eth/v2/beacon/blocks/70", "application/json, */*", "application/json"],
  ["/eth/v1/beacon/blinded_blocks/70", "*/*", "application/json"],
])("%s for %j is %s, with a tag", async (path, accept, type) => {
  const { server } = await serveRandom("deneb");
  const { headers } = await server.get(path, { accept });
  expect([headers.get("content-type"), headers.get("vary")]).toEqual([type, "Accept"]);
  const again = await server.get(path, { accept, "if-none-match": headers.get("etag") });
  expect(again.status).toBe(304);
});

it("refuses what is malformed or absent, and an empty slot has no headers", async () => {
  const { bytes, state } = blockAt(70);
  const server = await serveFiles({ a: bytes, b: state.bytes });
  const statuses = {
    "/eth/v1/beacon/headers?slot=-1": 400,
    "/eth/v1/beacon/headers?slot=1&slot=2": 400,
    "/eth/v1/beacon/headers?parent_root=0x12": 400,
    "/eth/v1/beacon/headers/justified": 400,
    "/eth/v1/beacon/headers/71": 404,
    "/eth/v1/beacon/blocks/71/root": 404,
    "/eth/v1/beacon/blinded_blocks/71": 404,
    "/eth/v2/beacon/blocks/71/attestations": 404,
    "/cresset/v1/blocks/71/proof?path=slot": 404,
    "/cresset/v1/blocks/70/proof?path=validators[5]": 400,
    "/cresset/v1/blocks/70/proof?path=slot&anchor=state": 400,
  };
  for (const [path, code] of Object.entries(statuses)) {
    const answer = await (await server.get(path)).json();
    expect(answer, path).toEqual({ code, message: expect.any(String) });
  }
  expect(await (await server.get("/eth/v1/beacon/headers?slot=71")).json()).toEqual({
    execution_optimistic: false,
    finalized: false,
    data: [],
  });
});

describeVectors("a recorded node", () => {
  it("gave the same blocks and headers", async () => {
    const slots = devnetSlots().filter((slot) => slot % 3 === 0);
    const files = Object.fromEntries(slots.map((slot) => [`${slot}.ssz`, devnetBlock(slot)]));
    const server = await serveFiles(files, { config: vectorPath("devnet/config.yaml") });
    const routes = { blocks: "/eth/v2/beacon/blocks", headers: "/eth/v1/beacon/headers" };
    for (const slot of slots) {
      for (const [name, path] of Object.entries(routes)) {
        const ours = await (await server.get(`${path}/${slot}`, asJson)).json();
        const { version, data } = readDevnetJson(`answers/${name}/${slot}.json`);
        // The node writes addresses in mixed case.
        expect([ours.version, JSON.stringify(ours.data)], `${name}/${slot}`).toEqual([
          version,
          JSON.stringify(data).toLowerCase(),
        ]);
      }
    }
  });
});
