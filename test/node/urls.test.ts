// States and blocks by URL, from a stand-in that plays the recorded devnet.

import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { BeaconBlockView, BeaconStateView, readBlocks } from "cresset/state";
import { expect, onTestFinished, test } from "vitest";
import { executable, saveFile } from "../cli/run.ts";
import { devnetBlock, devnetSlots, readDevnetJson } from "../support/devnet.ts";
import { toHex } from "../support/hex.ts";
import { startServer } from "../support/server.ts";
import { StandInNode } from "../support/stand-in-node.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";

const stateBytes = (slot) => readFileSync(vectorPath(`devnet/states/${slot}.ssz`));
const recorded = (slot) => readDevnetJson("roots.json").find((row) => Number(row.slot) === slot);
const between = (from, to) => devnetSlots().filter((slot) => slot >= from && slot <= to);
const cresset = (...args) =>
  promisify(execFile)(process.execPath, [executable, ...args]).catch((error) => error);

async function start(first = 90) {
  const node = await StandInNode.start(readDevnetJson("answers/config_spec.json").data);
  onTestFinished(() => node.close());
  for (const slot of between(first, 133)) node.addBlock(devnetBlock(slot), { preset: "minimal" });
  node.addState(stateBytes(104), 104, "finalized");
  node.addState(stateBytes(133), "head");
  return node;
}

async function slotsOf(paths, options) {
  const slots = [];
  for await (const block of readBlocks(paths, options)) {
    slots.push(block.slot);
    block.close();
  }
  return slots;
}

const serving = (files) => (path, response) => path in files && !!response.end(files[path]);
const gap = { code: "parent_mismatch" };

describeVectors("a URL", () => {
  test("names a node's state, which has the node's constants", async () => {
    const { url } = await start();
    for (const [slot, rest, options] of [
      [133, "/"],
      [104, "#finalized"],
      [104, "", { slot: 104 }],
      [104, "/key/eth/v2/debug/beacon/states/104"],
    ]) {
      const state = await BeaconStateView.open(new URL(url + rest), options);
      expect(toHex(state.hashTreeRoot())).toBe(recorded(slot).state_root);
      expect(state.config.ELECTRA_FORK_EPOCH).toBe(15);
    }
    await expect(BeaconStateView.open(`${url}#5`)).rejects.toMatchObject({ code: "url_not_found" });
    await expect(BeaconStateView.open(`${url}#../x`)).rejects.toThrow(/expected head/);
    const block = await BeaconBlockView.open(`${url}#125`);
    expect(toHex(block.hashTreeRoot())).toBe(recorded(125).block_root);
  });

  test("names a file, which is held to the size limit as inflated", async () => {
    const node = await start();
    node.fault = serving({
      "/a.ssz.gz": gzipSync(stateBytes(104)),
      "/bomb": gzipSync(Buffer.alloc(2 ** 23)),
      "/5.ssz": devnetBlock(5),
      "/cut.ssz": devnetBlock(5).subarray(0, 300),
    });
    expect((await BeaconStateView.open(`${node.url}/a.ssz.gz`)).slot).toBe(104);
    const bomb = BeaconStateView.open(`${node.url}/bomb#file`, { maxSize: 2 ** 20 });
    await expect(bomb).rejects.toMatchObject({ code: "too_large" });
    expect(await slotsOf(`${node.url}/5.ssz`)).toEqual([5]);
    await expect(slotsOf(`${node.url}/cut.ssz`)).rejects.toThrow(`${node.url}/cut.ssz`);
  });

  test("gives blocks in order, at most eight at once", async () => {
    const node = await start();
    let [open, most] = [0, 0];
    node.fault = async () => {
      most = Math.max(most, ++open);
      await new Promise((resolve) => setTimeout(resolve, 20));
      open--;
    };
    expect(await slotsOf(node.url, { from: 96 })).toEqual(between(96, 133));
    expect(most).toBeGreaterThan(1);
    expect(most).toBeLessThanOrEqual(8);
    expect(await slotsOf(node.url, { from: 120, to: 127 })).toEqual(between(120, 125));
    expect(await slotsOf(node.url, { from: 96, to: 98 })).toEqual([]);
    expect(await slotsOf(`${node.url}#101`, { from: 99 })).toEqual([99, 100, 101]);
  });

  test("does not pass a missing block for an empty slot", async () => {
    const node = await start(100);
    node.blocks.delete("115");
    for (const [from, to] of [
      [92, 101],
      [110, 120],
      [110, 115],
      [115, 120],
      [115, 115],
    ]) {
      await expect(slotsOf(node.url, { from, to })).rejects.toMatchObject(gap);
    }
    const files = [99, 115].map((slot) => vectorPath(`devnet/blocks/${slot}.ssz`));
    expect(await slotsOf([node.url, ...files], { from: 99 })).toEqual(between(99, 133));
  });

  test("gives no mixed chain, and no block for another slot", async () => {
    const node = await start();
    const rival = Buffer.from(devnetBlock(130));
    // The first byte of its state root.
    rival[148] ^= 1;
    node.fault = serving({ "/eth/v2/beacon/blocks/130": rival });
    await expect(slotsOf(node.url, { from: 120 })).rejects.toMatchObject(gap);
    node.fault = serving({ "/eth/v2/beacon/blocks/126": devnetBlock(125) });
    await expect(slotsOf(node.url, { from: 120 })).rejects.toThrow(/got that of slot 125/);
  });

  test("is left at once, though later requests stall", async () => {
    const node = await start();
    node.fault = (path) => path.endsWith("/102");
    for await (const block of readBlocks(node.url, { from: 100 })) {
      expect(block.slot).toBe(100);
      break;
    }
  });

  test("feeds cresset replay, with a key from a file", async () => {
    const node = await start();
    const flags = ["--state", "finalized", "-H", `@${saveFile("key", "X-Key: SECRET\r\n")}`, "-j"];
    const { stdout } = await cresset("replay", node.url, node.url, "--to", "127", ...flags);
    expect(JSON.parse(stdout).root).toBe(recorded(127).state_root);
    expect(node.requests.every(({ headers }) => headers["x-key"] === "SECRET")).toBe(true);
    node.blocks.delete("105");
    expect(await cresset("replay", node.url, node.url, ...flags)).toMatchObject({
      code: 1,
      stdout: "",
    });
    const { stderr } = await cresset("root", node.url, "--header", "SECRET");
    expect(stderr).toMatch(/^error: --header: (?!.*SECRET)/);
  });

  test("may be of cresset's own server", async () => {
    const paths = ["states/104.ssz", "states/133.ssz", "blocks"].map((at) =>
      vectorPath("devnet", at),
    );
    const { url, close } = await startServer(paths, { config: vectorPath("devnet/config.yaml") });
    onTestFinished(() => close());
    const replayed = await cresset("replay", `${url}#104`, url, "--to", "125", "-j");
    expect(replayed.stdout, replayed.stderr).toContain(recorded(125).state_root);
    const { stdout } = await cresset("root", url, "--block", "125");
    expect(stdout.trim()).toBe(recorded(125).block_root);
  });
});
