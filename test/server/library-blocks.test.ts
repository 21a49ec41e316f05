// Blocks, from files of their own and from era files.

import { expect, test } from "vitest";
import { forkNames } from "../../ts/state/index.ts";
import { eraGroup } from "../support/era.ts";
import { blockAt, stateAt } from "../support/state-folder.ts";
import { openLibrary } from "./library-fixture.ts";

const absent = { code: "block_not_found" };

test.each(forkNames)("the head's %s block is found by name, slot and root", async (fork) => {
  const { bytes, root, state } = blockAt(70, {}, fork);
  const { library } = await openLibrary({ a: bytes, b: state.bytes }, { finalized: true });
  for (const id of ["head", "finalized", "70", root]) {
    const block = await library.readBlock(id);
    expect(block).toEqual({ bytes, forkName: fork, slot: 70, finalized: true });
  }
  for (const id of ["genesis", "69", state.root]) {
    await expect(library.readBlock(id)).rejects.toMatchObject(absent);
  }
});

test("the schedule tells apart the forks whose blocks have one shape", async () => {
  const config = { PRESET_BASE: "minimal", ELECTRA_FORK_EPOCH: 0, FULU_FORK_EPOCH: 2 };
  const [before, after] = [blockAt(15, {}, "electra"), blockAt(16, {}, "fulu")];
  const files = { a: before.bytes, b: after.bytes, c: before.state.bytes };
  const { library } = await openLibrary(files, { stateOptions: { config } });
  expect((await library.readBlock("15")).forkName).toBe("electra");
  expect((await library.readBlock("16")).forkName).toBe("fulu");
  await expect(library.readBlock("finalized")).rejects.toMatchObject(absent);
});

test("an era file gives its blocks, also by the roots that its state remembers", async () => {
  const [first, second] = [blockAt(66), blockAt(70)];
  const rootAt = (_, index) =>
    index < 2 ? new Uint8Array(32) : (index < 6 ? first : second).rootBytes;
  const state = stateAt(128, { blockRoots: Array.from({ length: 64 }, rootAt) });
  const blocks = new Map([
    [66, first.bytes],
    [70, second.bytes],
  ]);
  const era = eraGroup({ state: state.bytes, blocks, slotCount: 64 });
  const { library } = await openLibrary({ era });
  expect(Buffer.from((await library.readBlock("66")).bytes)).toEqual(first.bytes);
  expect(Buffer.from((await library.readBlock(second.root)).bytes)).toEqual(second.bytes);
  await expect(library.readBlock("67")).rejects.toMatchObject(absent);
});

test("a block that the state contradicts is not served", async () => {
  const { bytes, state } = blockAt(70);
  const parentRootStart = 116;
  bytes[parentRootStart] ^= 1;
  const { library, skips } = await openLibrary({ a: bytes, b: state.bytes });
  await expect(library.readBlock("head")).rejects.toMatchObject(absent);
  expect(skips()).toMatchObject([{ code: "block_mismatch" }]);
});
