// `cresset replay`, on a chain that Lodestar made, on the recorded devnet and on Sepolia.

import { cpSync, existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ssz } from "@lodestar/types";
import { describe, expect, test } from "vitest";
import { generateChain } from "../../bench/generator/chain.ts";
import { generateState } from "../../bench/generator/state.ts";
import { devnetBlock, devnetSlots, readDevnetJson } from "../support/devnet.ts";
import { eraGroup } from "../support/era.ts";
import { toHex } from "../support/hex.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";
import { cresset, saveFile } from "./run.ts";

function replay(...args: string[]) {
  const { status, stdout, stderr } = cresset(["replay", "--json", ...args]);
  return { status, stderr, ...(stdout && JSON.parse(stdout)) };
}

describe("a generated chain", () => {
  const { SignedBeaconBlock, BeaconState } = ssz.fulu;
  const bytes = generateState(512);
  const state = saveFile("state.ssz", bytes);
  const chain = [...generateChain(bytes, { blockCount: 3 })];
  const files = chain.map(({ slot, bytes }) => saveFile(`${slot}.ssz`, bytes));
  const values = chain.map(({ bytes }) => SignedBeaconBlock.deserialize(bytes));
  const reaching = (index) => ({
    status: 0,
    slot: `${chain[index].slot}`,
    root: toHex(values[index].message.stateRoot),
    blocks: `${index + 1}`,
  });

  test("prints a summary and writes the state", () => {
    const out = `${state}.out`;
    const { stdout, stderr } = cresset(["replay", state, ...files.toReversed(), "--out", out]);
    const { slot, root } = reaching(2);
    const rows = `fork +fulu\nslot +${slot}\nroot +${root}\nblocks +3\nsignatures +verified\n`;
    expect(stdout).toMatch(new RegExp(`^${rows}rate +[\\d.]+ blocks a second\n$`));
    expect(stderr).toBe("");
    expect(toHex(BeaconState.deserializeToViewDU(readFileSync(out)).hashTreeRoot())).toBe(root);
    expect(replay(out, ...files)).toMatchObject({
      ...reaching(2),
      blocks: "0",
      stderr: expect.stringMatching(/as it was/),
    });
  });

  test("--to stops, whatever follows", () => {
    expect(replay(state, files[0], files[2], "--to", "+1")).toMatchObject(reaching(0));
  });

  test("--to past the last block gives that block's state, and says so", () => {
    const stderr = expect.stringMatching(`not reached.*the state of slot ${chain[2].slot};`);
    expect(replay(state, ...files, "--to", "+9")).toMatchObject({ ...reaching(2), stderr });
  });

  test.each([[[]], [["--to", "+2"]]])("a gap fails and writes nothing, with %j", (flags) => {
    const out = `${state}.gap`;
    const stderr = expect.stringMatching(`^error: .*${chain[2].slot}.*parent`);
    expect(replay(state, files[0], files[2], "-o", out, ...flags)).toEqual({ status: 1, stderr });
    expect(existsSync(out)).toBe(false);
  });

  test("signatures are verified unless told otherwise", () => {
    const value = { ...values[0], signature: values[1].signature };
    const forged = saveFile("forged.ssz", SignedBeaconBlock.serialize(value));
    const stderr = expect.stringMatching(/signature/);
    expect(replay(state, forged)).toEqual({ status: 1, stderr });
    expect(replay(state, forged, "--no-verify-signatures")).toMatchObject({
      ...reaching(0),
      signatures: "not verified",
    });
  });

  test("an unsigned block names the flag that takes it", () => {
    const file = saveFile("unsigned.ssz", ssz.fulu.BeaconBlock.serialize(values[0].message));
    expect(replay(state, file).stderr).toMatch(/--no-verify-signatures/);
  });

  test.each([
    ["a slot in the past", [state, files[0], "--to", "5"], /cannot go back/],
    ["operands the wrong way round", [files[0], state], /block/],
    ["no block", [state, state], /found none/],
  ])("%s is named", (_, args, message) => {
    expect(replay(...args)).toEqual({ status: 1, stderr: expect.stringMatching(message) });
  });
});

describeVectors("the devnet", () => {
  const devnet = (name) => vectorPath("devnet", name);
  const run = (state, ...args) => replay(state, ...args, "--config", devnet("config.yaml"));
  const at = (slot) => {
    const { fork, state_root } = readDevnetJson("roots.json")[slot];
    return { status: 0, stderr: "", fork, slot: `${slot}`, root: state_root };
  };

  test("from genesis through five forks, to the node's bytes", () => {
    const out = saveFile("devnet.ssz", "");
    const result = run(devnet("genesis.ssz"), devnet("blocks"), devnet("states"), "-o", out);
    expect(result).toMatchObject({ ...at(256), blocks: "228" });
    expect(readFileSync(out).equals(readFileSync(devnet("states/256.ssz")))).toBe(true);
  });

  test("from an empty slot to one after a fork, on the node's JSON", () => {
    const result = run(devnet("states/80.ssz"), devnet("answers/blocks"), "--to", "97");
    expect(result).toMatchObject(at(97));
  });

  test("a missing block does not pass for an empty slot", () => {
    const folder = join(saveFile("marker", ""), "../gap");
    cpSync(devnet("blocks"), folder, { recursive: true });
    rmSync(join(folder, "95.ssz"));
    expect(run(devnet("states/93.ssz"), folder, "--to", "97")).toEqual({
      status: 1,
      stderr: expect.stringMatching(/slot 99.*parent/),
    });
  });

  test("era files, of which the first is the state", () => {
    const [second, third] = [192, 256].map((end) => {
      const slots = devnetSlots().filter((slot) => slot >= end - 64 && slot < end);
      const blocks = new Map(slots.map((slot) => [slot, devnetBlock(slot)]));
      const state = readFileSync(devnet(`states/${end}.ssz`));
      return saveFile(`${end}.era`, eraGroup({ state, blocks, slotCount: 64 }));
    });
    expect(run(second, third, second, devnet("blocks/256.ssz"))).toMatchObject(at(256));
  });

  test("an era's state, taken before the block of its slot", () => {
    const early = saveFile("early.ssz", "");
    const config = ["--config", devnet("config.yaml")];
    run(devnet("states/165.ssz"), devnet("blocks"), "--to", "191", "-o", early);
    expect(cresset(["advance", early, "--to", "192", "-o", early, ...config]).status).toBe(0);
    expect(run(early, devnet("blocks"), "--to", "192")).toMatchObject({ ...at(192), blocks: "1" });
  });
});

describeVectors("Sepolia", () => {
  test.each([
    ["sepolia-electra", 8084248],
    ["sepolia-fulu", 9552074],
  ])("%s, from the folder that holds the state too", (name, slot) => {
    const { files } = JSON.parse(readFileSync(vectorPath("blocks/index.json"), "utf8"));
    const root = files[`${name}/block_${slot + 2}.ssz_snappy`].post_state_root;
    const folder = vectorPath("blocks", name);
    const result = replay(join(folder, `state_${slot}.ssz_snappy`), folder);
    expect(result).toMatchObject({ status: 0, root, blocks: "2", signatures: "verified" });
  });
});
