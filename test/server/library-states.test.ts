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
import { openLibrary } from "./library-fixture.ts";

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
  const { library, rootOf, entryOf } = await openLibrary(three);
  expect(library.slots).toEqual([0, 64, 128]);
  expect(library.stats()).toMatchObject({ known: 3, loaded: 1, loads: 1, skipped: 0 });
  expect(await entryOf("head")).toEqual({
    slot: 128,
    root: late.root,
    forkName: "deneb",
    size: late.bytes.length,
    finalized: false,
  });
  expect(await rootOf(`0x${early.root.slice(2).toUpperCase()}`)).toBe(early.root);
  expect(await rootOf("64")).toBe(early.root);
  expect(await rootOf("genesis")).toBe(genesis.root);
  for (const id of ["65", "18446744073709551615", `0x${"0".repeat(64)}`]) {
    await expect(library.acquire(id)).rejects.toMatchObject(failure("state_not_found"));
  }
});

test.each(["", "a", "../a", "HEAD", "-1", "1.0", "1e3", "64\n", "0x40", "18446744073709551616"])(
  "%j is no id",
  async (id) => {
    const { library } = await openLibrary(three);
    await expect(library.acquire(id)).rejects.toMatchObject(failure("invalid_state_id"));
    await expect(library.readBlock(id)).rejects.toMatchObject(failure("invalid_block_id"));
  },
);

test("nothing is final until the operator says so", async () => {
  const { library } = await openLibrary(three);
  const refused = failure("state_not_found", /--finalized/);
  await expect(library.acquire("finalized")).rejects.toMatchObject(refused);
  const { entryOf } = await openLibrary(three, { finalized: true });
  for (const id of ["finalized", "justified"]) {
    expect(await entryOf(id)).toMatchObject({ root: late.root, finalized: true });
  }
});

test("justified is the state of the head's checkpoint, and not another of its slot", async () => {
  const block = blockAt(64);
  const head = stateAt(80, { currentJustifiedCheckpoint: { epoch: 8, root: block.rootBytes } });
  const { library, rootOf, save } = await openLibrary({ head: head.bytes, other: early.bytes });
  await expect(library.acquire("justified")).rejects.toMatchObject(failure("state_not_found"));
  save("checkpoint", block.state.bytes);
  await library.rescan();
  expect(await rootOf("justified")).toBe(block.state.root);
});

test.each(forkNames)("a %s state is found in each format", async (fork) => {
  const states = [64, 128, 192, 256, 320].map((slot) => stateAt(slot, {}, fork));
  const { library, rootOf } = await openLibrary({
    raw: states[0].bytes,
    gzip: gzipSync(states[1].bytes),
    snappy: compress(states[2].bytes),
    era: Buffer.concat([era(states[3]), era(states[4])]),
  });
  expect(library.slots).toEqual([64, 128, 192, 256, 320]);
  for (const { value, root } of states) expect(await rootOf(String(value.slot))).toBe(root);
});

test("an empty folder is served once a state comes, without being told", async () => {
  const { library, rootOf, save, logs } = await openLibrary({}, { rescanInterval: 5 });
  expect(library.chain).toBeUndefined();
  expect(logs).toMatchObject([{ event: "no_states" }]);
  await expect(library.acquire("head")).rejects.toMatchObject(failure("state_not_found"));
  save("a", early.bytes);
  await vi.waitFor(() => expect(library.chain?.presetName).toBe("minimal"), 10_000);
  save("b", late.bytes);
  await vi.waitFor(async () => expect(await rootOf("head")).toBe(late.root), 10_000);
});

test("a replaced head moves on, and its old state stays for those who know its root", async () => {
  const { library, rootOf, save } = await openLibrary({ head: early.bytes });
  save("head", late.bytes);
  await library.rescan();
  expect(library.slots).toEqual([128]);
  expect(await rootOf("head")).toBe(late.root);
  expect(await rootOf(early.root)).toBe(early.root);
});

test("files changed since the last scan are noticed at their load, and not blamed", async () => {
  const { library, rootOf, save, path, skips } = await openLibrary(three);
  const rival = stateAt(64, { genesisTime: 1 });
  save("a", rival.bytes);
  expect(await rootOf("64")).toBe(rival.root);
  rmSync(join(path, "c"));
  await expect(library.acquire("0")).rejects.toMatchObject(failure("state_not_found"));
  expect(library.slots).toEqual([64, 128]);
  expect(skips()).toEqual([]);
});

test("of two states of a slot the newer file answers, and both have their roots", async () => {
  const rival = stateAt(64, { genesisTime: 1 });
  const { library, rootOf, save } = await openLibrary({ z: early.bytes });
  utimesSync(save("a", rival.bytes), 1000, 1000);
  await library.rescan();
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
  const { library, rootOf, path, skips } = await openLibrary({ a: early.bytes, b: bytes });
  await library.rescan();
  expect(skips()).toMatchObject([{ level: "warn", path: join(path, "b"), code }]);
  expect(library.stats()).toMatchObject({ known: 1, skipped: 1 });
  expect(await rootOf("head")).toBe(early.root);
  writeFileSync(join(path, "b"), late.bytes);
  await library.rescan();
  expect(await rootOf("head")).toBe(late.root);
  expect(library.stats().skipped).toBe(0);
});

test("a large head that proves damaged gives way, also while it is being written", async () => {
  const { library, rootOf, save, skips } = await openLibrary({ a: early.bytes });
  const bytes = large(128);
  const path = save("b", bytes.subarray(0, -30));
  await library.rescan();
  expect(library.slots).toEqual([64, 128]);
  writeFileSync(path, bytes.subarray(0, -20));
  expect(await rootOf("head")).toBe(early.root);
  writeFileSync(path, late.bytes);
  await library.rescan();
  expect(library.slots).toEqual([64]);
  await library.rescan();
  expect(await rootOf("head")).toBe(late.root);
  expect(skips()).toMatchObject([{ path, code: "truncated" }]);
});

test("a damaged state leaves the rest of its era file", async () => {
  const damaged = era(late);
  damaged[100] ^= 1;
  const { library, rootOf, skips } = await openLibrary({
    era: Buffer.concat([era(early), damaged, era(stateAt(192))]),
  });
  await expect(library.acquire("128")).rejects.toMatchObject(failure("state_not_found"));
  expect(skips()).toMatchObject([{ event: "state_skipped", slot: 128 }]);
  expect(await rootOf("64")).toBe(early.root);
});

test("the network with the most states is served, and stays", async () => {
  const foreign = (slot) => stateAt(slot, { genesisValidatorsRoot: new Uint8Array(32).fill(9) });
  const files = { a: early.bytes, b: late.bytes, x: foreign(640).bytes };
  const { library, rootOf, save, skips } = await openLibrary(files);
  save("y", era(foreign(704)));
  save("z", foreign(768).bytes);
  await library.rescan();
  expect(await rootOf("head")).toBe(late.root);
  expect(skips().map(({ code }) => code)).toEqual(Array(3).fill("network_mismatch"));
});

test("links are followed; hidden files, unfinished downloads and subfolders are not", async () => {
  const files = { ".a": late.bytes, "b.ssz.PART": late.bytes };
  const { library, path, skips } = await openLibrary(files);
  mkdirSync(join(path, "old"));
  writeFileSync(join(path, "old/a"), early.bytes);
  writeFileSync(join(path, "old/b"), genesis.bytes);
  symlinkSync("old/a", join(path, "link"));
  symlinkSync("nowhere", join(path, "broken"));
  await library.rescan();
  expect([library.slots, skips()]).toEqual([[64], []]);
});

test("a folder that goes away is logged once", async () => {
  const { library, path, logs } = await openLibrary(three);
  rmSync(path, { recursive: true });
  await library.rescan();
  await library.rescan();
  expect(library.slots).toEqual([]);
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
  await expect(openLibrary(three, options)).rejects.toMatchObject({ code });
});

describeVectors("real states", () => {
  test("Sepolia's are served with their published roots, and mainnet's is skipped", async () => {
    const paths = [vectorPath("networks/sepolia"), vectorPath("networks/mainnet/genesis.ssz.gz")];
    const { library, rootOf, skips } = await openLibrary({}, { paths });
    const root = "0xfb9afe32150fa39f4b346be2519a67e2a4f5efcd50a1dc192c3f6b3d013d2798";
    expect(await rootOf("genesis")).toBe(root);
    expect(library.slots).toEqual([0, 4570816, 4571136, 7998592]);
    expect(Buffer.from(library.chain.genesisForkVersion).toString("hex")).toBe("90000069");
    expect(skips().at(-1)).toMatchObject({ path: paths[1], code: "network_mismatch" });
  });
});
