// What each command prints, against what @lodestar/types makes of the same state.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { Tree } from "@chainsafe/persistent-merkle-tree";
import { ssz } from "@lodestar/types";
import { describe, expect, test } from "vitest";
import { generateState } from "../../bench/generator/state.ts";
import { cresset, executable, saveFile } from "./run.ts";

const { BeaconState } = ssz.fulu;
const hex = (data: Uint8Array): string => `0x${Buffer.from(data).toString("hex")}`;
const bytes = generateState(9000);
const file = saveFile("state.ssz", bytes);
const view = BeaconState.deserializeToViewDU(bytes);
// Lodestar writes addresses with a checksum in their letter case; the API allows either.
const expected = JSON.parse(JSON.stringify(BeaconState.toJson(view.toValue())).toLowerCase());
const root = hex(view.hashTreeRoot());
const json = (...args: string[]) => JSON.parse(cresset([...args, "--json"]).stdout);

describe("inspect", () => {
  test("describes a mainnet state", () => {
    expect(json("inspect", file)).toEqual({
      network: "mainnet",
      preset: "mainnet",
      preset_assumed: false,
      fork: "fulu",
      slot: expected.slot,
      epoch: "467000",
      date: new Date(1000 * (Number(expected.genesis_time) + 12 * Number(expected.slot)))
        .toISOString()
        .replace(".000", ""),
      validator_count: "9000",
      genesis_time: expected.genesis_time,
      genesis_validators_root: expected.genesis_validators_root,
      size: String(bytes.length),
    });
    expect(cresset(["inspect", file]).stdout).toMatch(/^preset +mainnet\nfork +fulu$/m);
  });

  test("says when the preset was assumed, and not when it was given", () => {
    const { phase0 } = ssz;
    const devnet = saveFile(
      "dev.ssz",
      phase0.BeaconState.serialize(phase0.BeaconState.defaultValue()),
    );
    expect(cresset(["inspect", devnet]).stdout).toMatch(/unknown\npreset +mainnet \(assumed/);
    expect(json("inspect", devnet)).toMatchObject({ network: null, preset_assumed: true });
    expect(json("inspect", devnet, "-p", "mainnet").preset_assumed).toBe(false);
  });
});

describe("root", () => {
  test.each([
    [[]],
    [["--network=MainNet", "--preset", "MAINNET", "--fork=Fulu", "--max-size=3GiB", "--mapped"]],
    [["-n=mainnet", "-pmainnet", "-f", "fulu", "-s=1.5gb", "-mt=1"]],
  ])("with options %j", (options) => {
    expect(cresset(["root", ...options, file])).toEqual({
      status: 0,
      stdout: `${root}\n`,
      stderr: "",
    });
  });

  test("reads standard input, raw up to the very limit, or compressed", () => {
    expect(cresset(["root", "-", `-s=${bytes.length}`], { input: bytes }).stdout).toBe(`${root}\n`);
    const { stdout } = cresset(["root", "-j", "-"], { input: gzipSync(bytes) });
    expect(JSON.parse(stdout)).toEqual({ root });
  });
});

describe("get", () => {
  test.each([
    "slot",
    "eth1_data",
    "validators",
    "randao_mixes",
    "slashings",
    "current_epoch_participation",
    "justification_bits",
    "current_sync_committee",
    "latest_execution_payload_header",
    "pending_deposits",
    "pending_consolidations",
  ])("%s is the Beacon API's JSON", (field) => {
    expect(json("get", file, field)).toEqual(expected[field]);
  });

  test("a short participation list is numbers too, not hex", () => {
    const small = generateState(256);
    const field = "previous_epoch_participation";
    const flags = BeaconState.toJson(BeaconState.deserialize(small))[field];
    expect(json("get", saveFile("small.ssz", small), field)).toEqual(flags);
  });

  test.each([
    ["validators.length", "9000\n"],
    ["validators[8999].exitEpoch", "18446744073709551615\n"],
    ["validators[8999].slashed", "false\n"],
    ["latest_execution_payload_header.extra_data", "0x63726573736574\n"],
    ["balances", `${view.balances.getAll().join("\n")}\n`],
  ])("%s prints bare", (path, output) => {
    expect(cresset(["get", file, path]).stdout).toBe(output);
  });

  test("a list that is larger than the heap is printed whole", () => {
    const value = ssz.phase0.BeaconState.defaultValue();
    value.validators = Array(100_000).fill(view.validators.get(0).toValue());
    value.balances = Array(100_000).fill(0);
    const large = saveFile("large.ssz", ssz.phase0.BeaconState.serialize(value));
    const env = { ...process.env, NODE_OPTIONS: "--max-old-space-size=24" };
    const { status, stdout } = cresset(["get", large, "validators"], { env });
    expect([status, stdout.split("\n").length]).toEqual([0, 100_001]);
  });

  test("ends quietly when the reader leaves", async () => {
    const child = spawn(process.execPath, [executable, "get", file, "validators"]);
    child.stdout.once("data", () => child.stdout.destroy());
    const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, "exit")]);
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  });
});

describe("proof", () => {
  const { gindex } = BeaconState.getPathInfo(["validators", 5]);
  const leaf = hex(view.validators.get(5).hashTreeRoot());
  const witnesses = new Tree(view.node).getSingleProof(gindex).map(hex);

  test.each([
    ["validators[5]", "validators[5]"],
    [`${gindex}`, null],
    [`0x${gindex.toString(16)}`, null],
  ])("of %s", (target, path) => {
    expect(json("proof", file, target)).toEqual({
      path,
      root,
      leaf,
      gindex: `${gindex}`,
      witnesses,
    });
  });

  test("as text has the same values", () => {
    const values = cresset(["proof", file, "validators[5]"]).stdout.match(/\S+$/gm);
    expect(values).toEqual([root, leaf, `${gindex}`, ...witnesses]);
  });
});
