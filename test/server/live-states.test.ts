// Light client bootstraps, Gloas's state routes and queue estimates, from a folder.

import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { devnetBlock, readDevnetJson } from "../support/devnet.ts";
import { openLodestar, ssz } from "../support/lodestar.ts";
import { chainConfig, runChain } from "../support/lodestar-chain.ts";
import { blockAt } from "../support/state-folder.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";
import { asSsz, serveFiles } from "./folder-server.ts";

// These read Lodestar's preset, which is set by now.
const { chainConfigToJson, createChainForkConfig } = await import("@lodestar/config");
const { Tree } = await import("@chainsafe/persistent-merkle-tree");
const { bytesOf, clientOf, toHex } = await import("../support/sync-checks.ts");

const bootstrapPath = (root) => `/eth/v1/beacon/light_client/bootstrap/${root}`;
const devnetState = (slot) => readFileSync(vectorPath("devnet/states", `${slot}.ssz`));
const serveDevnet = (files, options = {}) =>
  serveFiles(files, { config: vectorPath("devnet/config.yaml"), ...options });

describeVectors("on the recorded devnet", () => {
  it("gives the node's bootstraps, from Altair to Electra", async () => {
    const forks = new Set();
    for (const epoch of [3, 6, 9, 13, 17, 24]) {
      const files = {
        "state.ssz": devnetState(8 * epoch),
        [`block-${8 * epoch}.ssz`]: devnetBlock(8 * epoch),
      };
      const server = await serveDevnet(files);
      const { lightclient } = clientOf(server.url, chainConfig);
      const recorded = readDevnetJson(`answers/light_client_bootstrap/${epoch}.json`);
      const blockRoot = readDevnetJson("roots.json")[8 * epoch].block_root;
      const answer = await (await server.get(bootstrapPath(blockRoot))).json();
      // The node writes the fee recipient in mixed case.
      expect(answer).toEqual(JSON.parse(JSON.stringify(recorded).toLowerCase()));
      const type = ssz[recorded.version].LightClientBootstrap;
      for (const responseWireFormat of ["json", "ssz"]) {
        const read = await lightclient.getLightClientBootstrap(
          { blockRoot },
          { responseWireFormat },
        );
        expect(read.wireFormat()).toBe(responseWireFormat);
        expect(toHex(read.ssz())).toBe(toHex(type.serialize(type.fromJson(recorded.data))));
      }
      forks.add(recorded.version);
    }
    expect([...forks]).toEqual(["altair", "bellatrix", "capella", "deneb", "electra"]);
  });

  it("foresees what the chain then did", async () => {
    const server = await serveDevnet({ "125.ssz": devnetState(125), "197.ssz": devnetState(197) });
    const ask = async (path) => (await server.get(`/cresset/v1/states/${path}`)).json();
    expect((await ask("197/queues/1")).data.events).toContainEqual(
      expect.objectContaining({ event: "partial_withdrawal", slot: "240", amount: "3000000000" }),
    );
    const [{ pubkey }] = ssz.electra.BeaconState.deserialize(devnetState(197)).validators.slice(64);
    const { data } = await ask(`125/queues/${toHex(pubkey)}`);
    expect(data).toMatchObject({ index: null, pubkey: toHex(pubkey) });
    expect(data.events.at(-1)).toMatchObject({ event: "activation", epoch: "25" });
    const { queues, assumption } = (await ask("125/queues")).data;
    const { length } = ssz.electra.BeaconState.deserialize(devnetState(125)).pendingDeposits;
    expect(queues[0]).toMatchObject({ queue: "deposits", length: `${length}`, churn_unit: "gwei" });
    expect(assumption).toMatch(/finalizes/);
    const codes = ["64", `0x${"ab".repeat(48)}`, "x"].map((id) => ask(`125/queues/${id}`));
    expect((await Promise.all(codes)).map(({ code }) => code)).toEqual([404, 404, 400]);
  });

  it("builds an estimator once for overlapping requests, and keeps two", async () => {
    const files = [125, 133, 197].map((slot) => [`${slot}.ssz`, devnetState(slot)]);
    const server = await serveDevnet(Object.fromEntries(files));
    const ask = async (slot) => (await server.get(`/cresset/v1/states/${slot}/queues`)).json();
    await Promise.all([125, 125, 125].map(ask));
    for (const slot of [133, 125, 197, 125, 133]) await ask(slot);
    await expect.poll(() => server.events("request").length).toBe(8);
    const costs = server.events("request").map(({ cost }) => cost);
    expect(costs.slice(0, 3).sort()).toEqual([1, 1, 101]);
    expect(costs.slice(3)).toEqual([101, 1, 101, 1, 101]);
  });

  it("names the chain in its status", async () => {
    const server = await serveDevnet({ "state.ssz": devnetState(197) });
    expect((await (await server.get("/cresset/v1/status")).json()).data).toMatchObject({
      network: readDevnetJson("answers/config_spec.json").data.CONFIG_NAME,
      genesis_time: readDevnetJson("answers/beacon_genesis.json").data.genesis_time,
      ...{ slots_per_epoch: "8", slot_ms: "3000", head: { slot: "197" }, following: null },
    });
  });
});

describe("a bootstrap", () => {
  const serveBlock = ({ bytes, state }) =>
    serveFiles({ "block-64.ssz": bytes, "state.ssz": state.bytes });

  it("of Gloas has the branches of the specification's indices", async () => {
    const block = blockAt(64, {}, "gloas");
    const server = await serveBlock(block);
    const { SignedBeaconBlock, BeaconBlockBody, BeaconState, LightClientBootstrap } = ssz.gloas;
    const { body, ...header } = SignedBeaconBlock.deserialize(block.bytes).message;
    const branch = (type, value, gindex) =>
      new Tree(type.toViewDU(value).node).getSingleProof(gindex);
    const expected = {
      header: {
        beacon: { ...header, bodyRoot: BeaconBlockBody.hashTreeRoot(body) },
        executionBlockHash: body.signedExecutionPayloadBid.message.parentBlockHash,
        executionBranch: branch(BeaconBlockBody, body, 2856n),
      },
      currentSyncCommittee: block.state.value.currentSyncCommittee,
      currentSyncCommitteeBranch: branch(BeaconState, block.state.value, 2945n),
    };
    const path = bootstrapPath(block.root);
    const data = LightClientBootstrap.toJson(expected);
    expect(await (await server.get(path)).json()).toEqual({ version: "gloas", data });
    const bytes = await bytesOf(await server.get(path, asSsz));
    expect(toHex(bytes)).toBe(toHex(LightClientBootstrap.serialize(expected)));
  });

  it("is refused for phase0, an unknown block and what is no root", async () => {
    const block = blockAt(64, {}, "phase0");
    const server = await serveBlock(block);
    const ids = [block.root, `0x${"ab".repeat(32)}`, "head"];
    const answers = await Promise.all(ids.map((id) => server.get(bootstrapPath(id))));
    expect(answers.map(({ status }) => status)).toEqual([404, 404, 400]);
  });
});

it("answers Gloas's state routes with Lodestar's values", async () => {
  const { fulu, gloas } = runChain();
  const config = chainConfigToJson(createChainForkConfig(chainConfig));
  const files = { "a.ssz": fulu.later, "b.ssz": gloas.first, "c.ssz": gloas.later };
  const server = await serveFiles(files, { config });
  const get = (path, headers) => server.get(`/eth/v1/beacon/states/${path}`, headers);
  const value = ssz.gloas.BeaconState.deserialize(gloas.later);
  for (const [route, field] of [
    ["builder_pending_payments", "builderPendingPayments"],
    ["builder_pending_withdrawals", "builderPendingWithdrawals"],
  ]) {
    const type = ssz.gloas.BeaconState.fields[field];
    const data = type.toJson(value[field]);
    expect(await (await get(`head/${route}`)).json()).toMatchObject({ version: "gloas", data });
    const bytes = await bytesOf(await get(`head/${route}`, asSsz));
    expect(toHex(bytes)).toBe(toHex(type.serialize(value[field])));
  }
  const { epochCtx } = openLodestar(gloas.later, "gloas", chainConfig).cachedState;
  for (const slot of [value.slot, value.slot + 2]) {
    const validators = [...epochCtx.getPayloadTimelinessCommittee(slot)];
    const path = slot === value.slot ? "head/ptc" : `head/ptc?slot=${slot}`;
    const data = { slot: `${slot}`, validators: validators.map(String) };
    expect((await (await get(path)).json()).data).toEqual(data);
    const words = BigUint64Array.from([slot, ...validators], BigInt);
    expect(await bytesOf(await get(path, asSsz))).toEqual(Buffer.from(words.buffer));
  }
  const first = value.slot - 19;
  const early = [`${first - 5}/ptc`, `${first - 5}/builder_pending_payments`];
  for (const path of [...early, `${first}/ptc?slot=${first - 1}`, "head/ptc?slot=999"]) {
    expect((await get(path)).status, path).toBe(400);
  }
});
