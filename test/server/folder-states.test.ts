// Which state an id names, as the files come, change and go.

import { mkdirSync, rmSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { compress } from "snappyjs";
import { expect, test, vi } from "vitest";
import { forkNames } from "../../ts/state/index.ts";
import { eraGroup } from "../support/era.ts";
import { blockAt, stateAt } from "../support/state-folder.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";
import { openFolder } from "./folder-fixture.ts";

const [genesis, early, late] = [0, 64, 128].map((slot) => stateAt(slot));
const three = { c: genesis.bytes, a: early.bytes, b: late.bytes };
const failure = (code, message = /./) => ({ code, message: expect.stringMatching(message) });
const era = (state) => eraGroup({ state: state.bytes, slotCount: 64 });
/** Too large to be checked by a scan. */
const large = (slot) => {
  const bytes = Buffer.concat([stateAt(slot).bytes, Buffer.alloc(33 * 2 ** 20)]);
  return gzipSync(bytes, { level: 1 });
};

test("head, genesis, slots and roots name their states, and only the head is loaded", async () => {
  const { source, rootOf, entryOf } = await openFolder(three);
  expect(source.slots).toEqual([0, 64, 128]);
  expect(source.stats()).toMatchObject({ known: 3, loaded: 1, loads: 1, skipped: 0 });
  expect(await entryOf("head")).toEqual({
    slot: 128,
    root: late.root,
    forkName: "deneb",
    optimistic: false,
    finalized: false,
  });
  expect(await rootOf(`0x${early.root.slice(2).toUpperCase()}`)).toBe(early.root);
  expect(await rootOf("64")).toBe(early.root);
  expect(await rootOf("genesis")).toBe(genesis.root);
  for (const id of ["65", "18446744073709551615", `0x${"0".repeat(64)}`]) {
    await expect(source.lend(id)).rejects.toMatchObject(failure("state_not_found"));
  }
});

test.each(["", "a", "../a", "HEAD", "-1", "1.0", "1e3", "64\n", "0x40", "18446744073709551616"])(
  "%j is no id",
  async (id) => {
    const { source } = await openFolder(three);
    await expect(source.lend(id)).rejects.toMatchObject(failure("invalid_state_id"));
    await expect(source.block(id)).rejects.toMatchObject(failure("invalid_block_id"));
  },
);

test("nothing is final until the operator says so", async () => {
  const { source } = await openFolder(three);
  const refused = failure("state_not_found", /--finalized/);
  await expect(source.lend("finalized")).rejects.toMatchObject(refused);
  const { entryOf } = await openFolder(three, { finalized: true });
  for (const id of ["finalized", "justified"]) {
    expect(await entryOf(id)).toMatchObject({ root: late.root, finalized: true });
  }
});

test("justified is the state of the head's checkpoint, and not another of its slot", async () => {
  const block = blockAt(64);
  const head = stateAt(80, { currentJustifiedCheckpoint: { epoch: 8, root: block.rootBytes } });
  const { source, rootOf, save } = await openFolder({ head: head.bytes, other: early.bytes });
  await expect(source.lend("justified")).rejects.toMatchObject(failure("state_not_found"));
  save("checkpoint", block.state.bytes);
  await source.reload();
  expect(await rootOf("justified")).toBe(block.state.root);
});

test.each(forkNames)("a %s state is found in each format", async (fork) => {
  const states = [64, 128, 192, 256, 320].map((slot) => stateAt(slot, {}, fork));
  const { source, rootOf } = await openFolder({
    raw: states[0].bytes,
    gzip: gzipSync(states[1].bytes),
    snappy: compress(states[2].bytes),
    era: Buffer.concat([era(states[3]), era(states[4])]),
  });
  expect(source.slots).toEqual([64, 128, 192, 256, 320]);
  for (const { value, root } of states) expect(await rootOf(String(value.slot))).toBe(root);
});

test("an empty folder is served once a state comes, without being told", async () => {
  const { source, rootOf, save, logs } = await openFolder({}, { rescanInterval: 5 });
  expect(source.network.chain).toBeUndefined();
  expect(logs).toMatchObject([{ event: "no_states" }]);
  await expect(source.lend("head")).rejects.toMatchObject(failure("state_not_found"));
  save("a", early.bytes);
  await vi.waitFor(() => expect(source.network.chain?.presetName).toBe("minimal"), 10_000);
  save("b", late.bytes);
  await vi.waitFor(async () => expect(await rootOf("head")).toBe(late.root), 10_000);
});

test("a replaced head moves on, and its old state stays for those who know its root", async () => {
  const { source, rootOf, save } = await openFolder({ head: early.bytes });
  save("head", late.bytes);
  await source.reload();
  expect(source.slots).toEqual([128]);
  expect(await rootOf("head")).toBe(late.root);
  expect(await rootOf(early.root)).toBe(early.root);
});

test("files changed since the last scan are noticed at their load, and not blamed", async () => {
  const { source, rootOf, save, path, skips } = await openFolder(three);
  const rival = stateAt(64, { genesisTime: 1 });
  save("a", rival.bytes);
  expect(await rootOf("64")).toBe(rival.root);
  rmSync(join(path, "c"));
  await expect(source.lend("0")).rejects.toMatchObject(failure("state_not_found"));
  expect(source.slots).toEqual([64, 128]);
  expect(skips()).toEqual([]);
});

test("of two states of a slot the newer file answers, and both have their roots", async () => {
  const rival = stateAt(64, { genesisTime: 1 });
  const { source, rootOf, save } = await openFolder({ z: early.bytes });
  utimesSync(save("a", rival.bytes), 1000, 1000);
  await source.reload();
  expect(await rootOf("64")).toBe(early.root);
  expect(await rootOf(rival.root)).toBe(rival.root);
});

test.each([
  ["an empty file", Buffer.alloc(0), "not_a_state"],
  ["an error page", "<html>502</html>", "not_a_state"],
  ["half a state", late.bytes.subarray(0, 5000), "truncated"],
  ["half a gzip", gzipSync(late.bytes).subarray(0, -20), "truncated"],
  ["half an era", era(late).subarray(0, -40), "corrupt_era"],
  ["half a block", blockAt(128).bytes.subarray(0, 700), "invalid_ssz"],
  ["a packed block", gzipSync(blockAt(128).bytes), "unsupported_encoding"],
])("%s is logged once, skipped, and read again when it changes", async (_, bytes, code) => {
  const { source, rootOf, path, skips } = await openFolder({ a: early.bytes, b: bytes });
  await source.reload();
  expect(skips()).toMatchObject([{ level: "warn", path: join(path, "b"), code }]);
  expect(source.stats()).toMatchObject({ known: 1, skipped: 1 });
  expect(await rootOf("head")).toBe(early.root);
  writeFileSync(join(path, "b"), late.bytes);
  await source.reload();
  expect(await rootOf("head")).toBe(late.root);
  expect(source.stats().skipped).toBe(0);
});

test("a large head that proves damaged gives way, also while it is being written", async () => {
  const { source, rootOf, save, skips } = await openFolder({ a: early.bytes });
  const bytes = large(128);
  const path = save("b", bytes.subarray(0, -30));
  await source.reload();
  expect(source.slots).toEqual([64, 128]);
  writeFileSync(path, bytes.subarray(0, -20));
  expect(await rootOf("head")).toBe(early.root);
  writeFileSync(path, late.bytes);
  await source.reload();
  expect(source.slots).toEqual([64]);
  await source.reload();
  expect(await rootOf("head")).toBe(late.root);
  expect(skips()).toMatchObject([{ path, code: "truncated" }]);
});

test("a damaged state leaves the rest of its era file", async () => {
  const damaged = era(late);
  damaged[100] ^= 1;
  const { source, rootOf, skips } = await openFolder({
    era: Buffer.concat([era(early), damaged, era(stateAt(192))]),
  });
  await expect(source.lend("128")).rejects.toMatchObject(failure("state_not_found"));
  expect(skips()).toMatchObject([{ event: "state_skipped", slot: 128 }]);
  expect(await rootOf("64")).toBe(early.root);
});

test("the network with the most states is served, and stays", async () => {
  const foreign = (slot) => stateAt(slot, { genesisValidatorsRoot: new Uint8Array(32).fill(9) });
  const files = { a: early.bytes, b: late.bytes, x: foreign(640).bytes };
  const { source, rootOf, save, skips } = await openFolder(files);
  save("y", era(foreign(704)));
  save("z", foreign(768).bytes);
  await source.reload();
  expect(await rootOf("head")).toBe(late.root);
  expect(skips().map(({ code }) => code)).toEqual(Array(3).fill("network_mismatch"));
});

test("links are followed; hidden files, unfinished downloads and subfolders are not", async () => {
  const files = { ".a": late.bytes, "b.ssz.PART": late.bytes };
  const { source, path, skips } = await openFolder(files);
  mkdirSync(join(path, "old"));
  writeFileSync(join(path, "old/a"), early.bytes);
  writeFileSync(join(path, "old/b"), genesis.bytes);
  symlinkSync("old/a", join(path, "link"));
  symlinkSync("nowhere", join(path, "broken"));
  await source.reload();
  expect([source.slots, skips()]).toEqual([[64], []]);
});

test("a folder that goes away is logged once", async () => {
  const { source, path, logs } = await openFolder(three);
  rmSync(path, { recursive: true });
  await source.reload();
  await source.reload();
  expect(source.slots).toEqual([]);
  expect(logs.filter(({ event }) => event === "path_unreadable")).toHaveLength(1);
});

test.each([
  [{ paths: [] }, "invalid_option"],
  [{ paths: ["no such folder"] }, "file_not_found"],
  [{ memoryBudget: -1 }, "invalid_option"],
  [{ memoryBudget: 1000 }, "over_budget"],
  [{ rescanInterval: "soon" }, "invalid_option"],
  [{ stateOptions: { network: "moon" } }, "invalid_option"],
  [{ stateOptions: { config: "no such file" } }, "file_not_found"],
  [{ stateOptions: { config: { SLOTS_PER_EPOCH: 5, CONFIG_NAME: "a" } } }, "invalid_config"],
])("%j fails at the start", async (options, code) => {
  await expect(openFolder(three, options)).rejects.toMatchObject({ code });
});

describeVectors("real states", () => {
  test("Sepolia's are served with their published roots, and mainnet's is skipped", async () => {
    const paths = [vectorPath("networks/sepolia"), vectorPath("networks/mainnet/genesis.ssz.gz")];
    const { source, rootOf, skips } = await openFolder({}, { paths });
    const root = "0xfb9afe32150fa39f4b346be2519a67e2a4f5efcd50a1dc192c3f6b3d013d2798";
    expect(await rootOf("genesis")).toBe(root);
    expect(source.slots).toEqual([0, 4570816, 4571136, 7998592]);
    expect(Buffer.from(source.network.chain.genesisForkVersion).toString("hex")).toBe("90000069");
    expect(skips().at(-1)).toMatchObject({ path: paths[1], code: "network_mismatch" });
  });
});
