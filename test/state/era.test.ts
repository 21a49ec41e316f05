import { execFileSync, spawn } from "node:child_process";
import { appendFileSync, readFileSync, truncateSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { ssz } from "@lodestar/types";
import { describe, expect, it } from "vitest";
import { BeaconStateView, CressetError, EraFile } from "../../ts/state/index.ts";
import { cresset, saveFile } from "../cli/run.ts";
import { eraGroup, eraRecord } from "../support/era.ts";
import { failureOf } from "../support/failure.ts";
import { randomState, randomValue, seededRandom } from "../support/random-state.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";

const { type, value } = randomState("capella", 1);
const stateAt = (slot) => Buffer.from(type.serialize({ ...value, slot }));
const states = new Map([0, 8192, 16384].map((slot) => [slot, stateAt(slot)]));

function blocksAt(...slots) {
  const { SignedBeaconBlock } = ssz.phase0;
  const entries = slots.map((slot) => {
    const { message, signature } = randomValue(SignedBeaconBlock, seededRandom(slot), 2);
    return [slot, SignedBeaconBlock.serialize({ message: { ...message, slot }, signature })];
  });
  return new Map(entries);
}

const early = blocksAt(1, 2, 700, 8191);
const late = blocksAt(8192, 9000);
const genesis = eraGroup({ state: states.get(0) });
const first = eraGroup({ state: states.get(8192), blocks: early, otherRecord: true });
const second = eraGroup({ state: states.get(16384), blocks: late, emptyAtStart: true });
const joined = Buffer.concat([genesis, first, second]);
const joinedPath = saveFile("joined.bin", joined);

/** Positions in `first`. */
const stateIndex = first.length - 32;
const blockIndex = stateIndex - 24 - 8 * 8192;
const entryOf = (slot) => blockIndex + 16 + 8 * slot;
const statePosition = stateIndex + Number(first.readBigInt64LE(stateIndex + 16));

function withWord(position, word) {
  const bytes = Buffer.from(first);
  bytes.writeBigInt64LE(BigInt(word), position);
  return bytes;
}

function expectState(state, slot) {
  expect(states.get(slot).equals(state.serialize())).toBe(true);
  state.close();
}

const failure = (code, message) => ({ code, message: expect.stringMatching(message) });

describe("a state in an era file", () => {
  it.each([undefined, 0, 8192, 16384])("is chosen by the slot %s", async (slot) => {
    expectState(await BeaconStateView.open(joinedPath, { slot }), slot ?? 16384);
    expectState(BeaconStateView.createFromBytes(joined, { slot }), slot ?? 16384);
  });

  it("opens mapped, gzipped and on the command line", async () => {
    expectState(await BeaconStateView.open(joinedPath, { mapped: true }), 16384);
    expectState(BeaconStateView.createFromBytes(gzipSync(joined), { slot: 0 }), 0);
    expect(cresset(["get", "--slot=8192", joinedPath, "slot"]).stdout).toBe("8192\n");
    expect(cresset(["get", "-", "slot"], { input: joined }).stdout).toBe("16384\n");
  });

  it.skipIf(process.platform === "win32")("opens from a named pipe", async () => {
    const pipe = `${joinedPath}.pipe`;
    execFileSync("mkfifo", [pipe]);
    spawn("cp", [joinedPath, pipe]);
    expectState(await BeaconStateView.open(pipe), 16384);
  });

  it("opens after 5 GiB of other records, which are never read", async () => {
    const path = saveFile("sparse.era", eraRecord("6532"));
    truncateSync(path, 5 * 2 ** 30);
    appendFileSync(path, first);
    expectState(await BeaconStateView.open(path), 8192);
  });

  it("is held to maxSize", () => {
    const open = () => BeaconStateView.createFromBytes(first, { maxSize: 2 ** 20 });
    expect(failureOf(open).code).toBe("too_large");
  });

  it("is not seen in a raw state that happens to start like one", async () => {
    const bytes = type.serialize({ ...value, genesisTime: 0x3265 });
    expect((await BeaconStateView.open(saveFile("e2.ssz", bytes))).genesisTime).toBe(0x3265);
  });

  it("names the slots that there are", () => {
    const open = (bytes) => failureOf(() => BeaconStateView.createFromBytes(bytes, { slot: 5 }));
    expect(open(joined)).toMatchObject(failure("slot_not_found", /\(0, 8192, 16384\), got 5/));
    expect(open(states.get(8192))).toMatchObject(failure("slot_not_found", /of slot 8192/));
    const many = Buffer.concat([...Array(11).fill(genesis), first]);
    expect(open(many).message).toContain("0, 0 and so on to 8192)");
  });

  it.each([
    ["a cut file", first.subarray(0, -5), "corrupt_era", /download may be incomplete/],
    ["a version alone", eraRecord("6532"), "corrupt_era", /at byte 8,/],
    ["era1", Buffer.concat([eraRecord("6532"), eraRecord("0300")]), "not_an_era_file", /era1/],
    ["a forward offset", withWord(stateIndex + 16, 1), "corrupt_era", /from 8 to [\d,]+, got/],
    ["the least offset", withWord(stateIndex + 16, -(2n ** 63n)), "corrupt_era", /got -9/],
    ["a block's offset", withWord(stateIndex + 16, 8 - stateIndex), "corrupt_era", /0x0100/],
    ["another slot", withWord(stateIndex + 8, 64), "corrupt_era", /it is of slot 8192/],
    ["a long record", withWord(statePosition, 2 ** 50 + 2), "corrupt_era", /0 to [\d,]+ would/],
    ["a wrong checksum", withWord(statePosition + 22, 0), /corrupt|checksum/, /state of slot 8192/],
  ])("is refused for %s", (_name, bytes, code, message) => {
    const error = failureOf(() => BeaconStateView.createFromBytes(bytes));
    expect(error.code).toMatch(code);
    expect(error.message).toMatch(message);
  });

  it("outlives damage to the blocks' index", () => {
    expectState(BeaconStateView.createFromBytes(withWord(stateIndex - 8, -1)), 8192);
  });
});

describe("EraFile", () => {
  it("lists and reads groups that were joined in any order", async () => {
    const era = await EraFile.open(saveFile("any.era", Buffer.concat([second, joined])));
    const blocks = new Map([...early, ...late]);
    expect(era.stateSlots()).toEqual([0, 8192, 16384]);
    expect(era.blockSlots()).toEqual([...blocks.keys()]);
    const pending = Promise.all([...blocks.keys(), 0, 16383].map((slot) => era.readBlock(slot)));
    era.close();
    expect(await pending).toEqual([...blocks.values(), null, null]);
    await expect(era.readBlock(1)).rejects.toMatchObject({ code: "closed" });
  });

  it("reads a group whose every slot is empty", async () => {
    const group = eraGroup({ state: stateAt(64), slotCount: 64, emptyAtStart: true });
    const era = await EraFile.open(saveFile("empty.era", Buffer.concat([genesis, group])));
    expect([era.stateSlots(), era.blockSlots()]).toEqual([[0, 64], []]);
  });

  it("tells a slot that it does not cover from an empty one", async () => {
    const era = await EraFile.open(joinedPath);
    const ranges = /joined.bin: .*\(0 to 8191, 8192 to 16383\), got 16384/;
    await expect(era.readBlock(16384)).rejects.toMatchObject(failure("slot_not_found", ranges));
    for (const slot of [-1, 1.5, "1"]) await expect(era.readBlock(slot)).rejects.toThrow();
  });

  it.each([
    ["a state", states.get(0), "not_an_era_file", /65 32/],
    ["nothing", "", "not_an_era_file", /65 32/],
    ["a huge count", withWord(stateIndex - 8, -1), "corrupt_era", /1 to 8192 blocks/],
    ["a small count", withWord(stateIndex - 8, 64), "corrupt_era", /index of 64 slots/],
    ["a late start", withWord(blockIndex + 8, 1), "corrupt_era", /start at slot 0, got 1/],
    ["a forward offset", withWord(entryOf(1), 8), "corrupt_era", /slot 1 at a byte from 8 to/],
    ["a lost first block", withWord(entryOf(1), 0), "corrupt_era", /version record/],
  ])("refuses %s", async (_name, bytes, code, message) => {
    const opening = EraFile.open(saveFile("bad.era", bytes));
    await expect(opening).rejects.toMatchObject(failure(code, message));
  });

  it("refuses a missing file", async () => {
    await expect(EraFile.open("no.era")).rejects.toMatchObject({ code: "file_not_found" });
  });

  it("serves no block under another's slot", async () => {
    const bytes = withWord(entryOf(699), first.readBigInt64LE(entryOf(700)));
    const era = await EraFile.open(
      saveFile("moved.era", bytes.fill(0, entryOf(700), entryOf(701))),
    );
    await expect(era.readBlock(699)).rejects.toMatchObject(failure("corrupt_era", /of slot 700/));
  });

  it("reports a file that was cut while open", async () => {
    const era = await EraFile.open(saveFile("cut.era", first));
    truncateSync(era.path, 20);
    await expect(era.readBlock(1)).rejects.toMatchObject({ code: "read_failed" });
  });
});

it("gives the true bytes or an error for 600 mutated files", async () => {
  const blocks = blocksAt(1, 2, 5);
  const state = states.get(8192).subarray(0, 200);
  const small = Buffer.from(state).fill(0, 40, 48).fill(8, 40, 41);
  const group = eraGroup({ state: small, blocks, slotCount: 8 });
  const random = seededRandom(5);
  const codes = new Set();
  const note = (error) => {
    if (!(error instanceof CressetError)) throw error;
    codes.add(error.code);
  };
  for (let round = 0; round < 600; round++) {
    const bytes = Buffer.concat([group, group]);
    const position = random(2)
      ? random(bytes.length)
      : group.length * (1 + random(2)) - random(128);
    if (random(2)) bytes[position] ^= 1 << random(8);
    else
      bytes.fill([0, 0x7f, 0x80, 0xff][random(4)], position, Math.min(bytes.length, position + 8));
    note(failureOf(() => BeaconStateView.createFromBytes(bytes, { slot: 8 * random(2) })));
    const era = await EraFile.open(saveFile("mutated.era", bytes)).catch(note);
    for (const slot of era?.blockSlots() ?? []) {
      const block = await era.readBlock(slot).catch(note);
      if (block) expect(Buffer.compare(block, blocks.get(slot))).toBe(0);
    }
    era?.close();
  }
  const expected = ["corrupt_era", "corrupt_compression", "checksum_mismatch"];
  expect([...codes]).toEqual(expect.arrayContaining(expected));
});

describeVectors("mainnet's genesis era", () => {
  it("has the network's state root", async () => {
    const state = gunzipSync(readFileSync(vectorPath("networks", "mainnet", "genesis.ssz.gz")));
    const view = await BeaconStateView.open(saveFile("genesis.era", eraGroup({ state })));
    const root = "7e76880eb67bbdc86250aa578958e9d0675e64e714337855204fb5abaaf82c2b";
    expect(Buffer.from(view.hashTreeRoot()).toString("hex")).toBe(root);
  });
});
