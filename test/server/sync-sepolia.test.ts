// The real Sepolia state, against Lodestar and the network's own roots.

import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import type { ApiClient } from "@lodestar/api";
import { chainConfigToJson } from "@lodestar/config";
import { genesisData, networksChainConfig } from "@lodestar/config/networks";
import { ssz } from "@lodestar/types";
import { afterAll, beforeAll, expect, it } from "vitest";
import { parse } from "yaml";
import { startServer } from "../support/server.ts";
import { asSsz, clientOf, itServesState, rootOfProof, toHex } from "../support/sync-checks.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";

describeVectors("Sepolia", () => {
  const path = (name) => vectorPath("networks/sepolia", name);
  const bytes = gunzipSync(readFileSync(path("state_4570816.ssz.gz")));
  const config = networksChainConfig.sepolia;
  let server: Awaited<ReturnType<typeof startServer>>;
  let client: ApiClient;

  beforeAll(async () => {
    const paths = ["state_4570816.ssz.gz", "genesis.ssz.gz"].map(path);
    server = await startServer(paths, { finalized: true, limits: false });
    client = clientOf(server.url, config);
  });
  afterAll(() => server?.close());

  itServesState("deneb", () => ({ url: server.url, client, stateId: "finalized", bytes }));

  it("has the network's genesis and deposit contract", async () => {
    const genesis = (await client.beacon.getGenesis()).value();
    expect(genesis.genesisTime).toBe(genesisData.sepolia.genesisTime);
    expect(toHex(genesis.genesisValidatorsRoot)).toBe(genesisData.sepolia.genesisValidatorsRoot);
    expect(genesis.genesisForkVersion).toEqual(config.GENESIS_FORK_VERSION);
    expect((await client.config.getDepositContract()).value()).toEqual({
      chainId: config.DEPOSIT_CHAIN_ID,
      address: config.DEPOSIT_CONTRACT_ADDRESS,
    });
  });

  it("has the network's config.yaml in its spec, and its forks", async () => {
    const published = parse(
      readFileSync(path("config.yaml"), "utf8").replace(/0x\w+/g, (hex) => hex.toLowerCase()),
      { schema: "failsafe" },
    );
    const spec = (await client.config.getSpec()).value();
    const known = Object.keys(chainConfigToJson(config)).filter((key) => key in published);
    expect(known.length).toBeGreaterThan(50);
    for (const key of known) expect(spec[key], key).toEqual(published[key]);
    const forks = (await client.config.getForkSchedule()).value();
    expect(forks).toContainEqual(ssz.deneb.BeaconState.deserializeToViewDU(bytes).fork.toValue());
  });

  it("tags each state with the network's root", async () => {
    const { states } = JSON.parse(readFileSync(vectorPath("networks/index.json"), "utf8"));
    for (const [id, file] of Object.entries({ genesis: "genesis", head: "state_4570816" })) {
      const url = `${server.url}/eth/v2/debug/beacon/states/${id}`;
      const { headers } = await fetch(url, { method: "HEAD", headers: asSsz });
      const { root, bytes } = states[`sepolia/${file}.ssz.gz`];
      expect([headers.get("etag"), headers.get("content-length")]).toEqual([
        `"${root}"`,
        `${bytes}`,
      ]);
    }
  });

  it("proves a validator to the network's block root", async () => {
    const url = `${server.url}/cresset/v1/states/head/proof?path=validators[5]&anchor=block`;
    const { data } = await (await fetch(url)).json();
    const header = JSON.parse(readFileSync(path("header_4570816.json"), "utf8"));
    const type = ssz.phase0.BeaconBlockHeader;
    expect(rootOfProof(data)).toBe(toHex(type.hashTreeRoot(type.fromJson(header))));
  });
});
