// Blocks, from files of their own and from era files.

import { expect, test } from "vitest";
import { forkNames } from "../../ts/state/index.ts";
import { eraGroup } from "../support/era.ts";
import { blockAt, stateAt } from "../support/state-folder.ts";
import { openFolder } from "./folder-fixture.ts";

const absent = { code: "block_not_found" };

test.each(forkNames)("the head's %s block is found by name, slot and root", async (fork) => {
  const { bytes, root, state } = blockAt(70, {}, fork);
  const { source } = await openFolder({ a: bytes, b: state.bytes }, { finalized: true });
  for (const id of ["head", "finalized", "70", root]) {
    const block = await source.block(id);
    expect(block).toMatchObject({ bytes, root, forkName: fork, slot: 70, finalized: true });
  }
  for (const id of ["genesis", "69", state.root]) {
    await expect(source.block(id)).rejects.toMatchObject(absent);
  }
});

test("the schedule tells apart the forks whose blocks have one shape", async () => {
  const config = { PRESET_BASE: "minimal", ELECTRA_FORK_EPOCH: 0, FULU_FORK_EPOCH: 2 };
  const [before, after] = [blockAt(15, {}, "electra"), blockAt(16, {}, "fulu")];
  const files = { a: before.bytes, b: after.bytes, c: before.state.bytes };
  const { source } = await openFolder(files, { stateOptions: { config } });
  expect((await source.block("15")).forkName).toBe("electra");
  expect((await source.block("16")).forkName).toBe("fulu");
  await expect(source.block("finalized")).rejects.toMatchObject(absent);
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
  const { source } = await openFolder({ era });
  expect(Buffer.from((await source.block("66")).bytes)).toEqual(first.bytes);
  expect(Buffer.from((await source.block(second.root)).bytes)).toEqual(second.bytes);
  await expect(source.block("67")).rejects.toMatchObject(absent);
});

test("a block that the state contradicts is not served", async () => {
  const { bytes, state } = blockAt(70);
  const parentRootStart = 116;
  bytes[parentRootStart] ^= 1;
  const { source, skips } = await openFolder({ a: bytes, b: state.bytes });
  await expect(source.block("head")).rejects.toMatchObject(absent);
  expect(skips()).toMatchObject([{ code: "block_mismatch" }]);
});
