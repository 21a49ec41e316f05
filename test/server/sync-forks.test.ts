// Configuration, whole states, blocks and proofs on every fork, against Lodestar.

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { ApiClient } from "@lodestar/api";
import { forkNames } from "cresset/state";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { eraGroup } from "../support/era.ts";
import { ssz } from "../support/lodestar.ts";
import { chainConfig, runChain } from "../support/lodestar-chain.ts";
import { startServer } from "../support/server.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";

// These read Lodestar's preset, which is set by now.
const { chainConfigFromJson, chainConfigToJson, createChainForkConfig } = await import(
  "@lodestar/config"
);
const params = await import("@lodestar/params");
const { asSsz, bytesOf, clientOf, itServesState, toHex } = await import(
  "../support/sync-checks.ts"
);

const states = runChain();
const config = createChainForkConfig(chainConfig);
const slotOf = (fork) => 24 * forkNames.indexOf(fork) + 19;
const folder = mkdtempSync(join(tmpdir(), "cresset-sync-"));
let server: Awaited<ReturnType<typeof startServer>>;
let client: ApiClient;

function blockOf(fork, slot = slotOf(fork) - 1) {
  const block = ssz[fork].SignedBeaconBlock.defaultValue();
  Object.assign(block.message, { slot, proposerIndex: 9 });
  return ssz[fork].SignedBeaconBlock.serialize(block);
}

async function serve(paths, options) {
  return startServer(paths, { config: chainConfigToJson(config), finalized: true, ...options });
}

beforeAll(async () => {
  for (const fork of forkNames) {
    writeFileSync(join(folder, `${fork}.ssz`), states[fork].later);
    writeFileSync(join(folder, `block_${slotOf(fork) - 1}.ssz`), blockOf(fork));
  }
  server = await serve([folder], { limits: false });
  client = clientOf(server.url, chainConfig);
});

afterAll(async () => {
  await server?.close();
  rmSync(folder, { recursive: true });
});

describe.each(forkNames)("%s", (fork) => {
  const stateId = slotOf(fork);
  itServesState(fork, () => ({ url: server.url, client, stateId, bytes: states[fork].later }));

  it("gives the block", async () => {
    const response = await client.beacon.getBlockV2({ blockId: stateId - 1 });
    expect(response.meta()).toEqual({ version: fork, executionOptimistic: false, finalized: true });
    expect(response.value()).toEqual(ssz[fork].SignedBeaconBlock.deserialize(blockOf(fork)));
  });
});

it("gives a block out of an era file", async () => {
  const state = ssz.bellatrix.BeaconState.deserialize(states.bellatrix.later);
  const era = eraGroup({
    state: ssz.bellatrix.BeaconState.serialize({ ...state, slot: 64 }),
    blocks: new Map([[63, blockOf("bellatrix", 63)]]),
    slotCount: 64,
  });
  const path = join(mkdtempSync(join(folder, ".era-")), "minimal-00001-00000000.era");
  writeFileSync(path, era);
  const other = await serve([path]);
  try {
    const get = (slot) => fetch(`${other.url}/eth/v2/beacon/blocks/${slot}`, { headers: asSsz });
    expect(toHex(await bytesOf(await get(63)))).toBe(toHex(blockOf("bellatrix", 63)));
    expect((await get(62)).status).toBe(404);
  } finally {
    await other.close();
  }
});

describe("the chain", () => {
  it("has its genesis", async () => {
    expect((await client.beacon.getGenesis()).value()).toEqual({
      genesisTime: 1_600_000_000,
      genesisValidatorsRoot: new Uint8Array(32).fill(0x42),
      genesisForkVersion: config.GENESIS_FORK_VERSION,
    });
  });

  it("has Lodestar's fork schedule", async () => {
    const expected = forkNames.map((name) => {
      const { prevVersion, version, epoch } = config.forks[name];
      return { previousVersion: prevVersion, currentVersion: version, epoch };
    });
    expect((await client.config.getForkSchedule()).value()).toEqual(expected);
  });

  it("has a spec from which Lodestar gets its configuration back", async () => {
    const spec = (await client.config.getSpec()).value();
    expect(chainConfigToJson(chainConfigFromJson(spec))).toEqual(chainConfigToJson(config));
  });

  it("has Lodestar's constants", async () => {
    const spec = (await client.config.getSpec()).value();
    const shared = Object.keys(spec).filter((key) => key in params && !(key in config));
    const spell = (value) => (value instanceof Uint8Array ? toHex(value) : value);
    const exact = (value) => BigInt(value === Infinity ? 2n ** 64n - 1n : spell(value));
    for (const key of shared) expect(BigInt(spec[key]), key).toBe(exact(params[key]));
    const domains = Object.keys(params).filter((key) => /^DOMAIN_/.test(key) && key in spec);
    for (const key of domains) expect(spec[key]).toBe(toHex(params[key]));
    expect(shared.length).toBeGreaterThan(120);
  });
});

describeVectors("the spec route", () => {
  it.each(forkNames)("has every key of the specification's %s preset", async (fork) => {
    const tag = fork === "gloas" ? "v1.7.0-alpha.13" : "v1.6.1";
    const text = readFileSync(vectorPath("spec", tag, "presets/minimal", `${fork}.yaml`), "utf8");
    const preset = parse(text, { schema: "failsafe" });
    expect((await client.config.getSpec()).value()).toMatchObject(preset);
  });
});

it("says that a devnet's configuration is missing, and still gives its state", async () => {
  const other = await startServer([join(folder, "phase0.ssz")]);
  try {
    for (const name of [
      "beacon/genesis",
      "config/spec",
      "config/fork_schedule",
      "config/deposit_contract",
    ]) {
      const response = await fetch(`${other.url}/eth/v1/${name}`);
      expect(await response.json()).toEqual({
        code: 501,
        message: expect.stringMatching(/--config/),
      });
    }
    const state = await fetch(`${other.url}/eth/v2/debug/beacon/states/head`, { headers: asSsz });
    expect(Buffer.compare(await bytesOf(state), states.phase0.later)).toBe(0);
  } finally {
    await other.close();
  }
});

describe("the node", () => {
  it("is healthy, in sync, and names its version", async () => {
    const { version } = JSON.parse(readFileSync("package.json", "utf8"));
    expect((await client.node.getHealth({ syncingStatus: 299 })).status).toBe(200);
    expect((await client.node.getNodeVersion()).value().version).toContain(`cresset/v${version} (`);
    expect((await client.node.getSyncingStatus()).value()).toEqual({
      headSlot: slotOf("gloas"),
      syncDistance: 0,
      isSyncing: false,
      isOptimistic: false,
      elOffline: false,
    });
  });

  it.each(["99", "600", "ok", ""])("refuses syncing_status=%s", async (status) => {
    const response = await fetch(`${server.url}/eth/v1/node/health?syncing_status=${status}`);
    expect(response.status).toBe(400);
  });

  it("is not ready until it has a state", async () => {
    const empty = mkdtempSync(join(folder, ".empty-"));
    const other = await serve([empty]);
    const paths = ["node/health", "node/syncing", "beacon/genesis", "config/spec", "node/version"];
    const statuses = () =>
      Promise.all(paths.map(async (path) => (await fetch(`${other.url}/eth/v1/${path}`)).status));
    try {
      expect(await statuses()).toEqual([503, 503, 404, 404, 200]);
      writeFileSync(join(empty, "state.ssz"), states.fulu.later);
      await other.reload();
      await expect.poll(statuses, { timeout: 20_000 }).toEqual([200, 200, 200, 200, 200]);
    } finally {
      await other.close();
    }
  });
});
