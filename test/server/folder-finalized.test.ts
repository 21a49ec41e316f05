// Which state `finalized` names, and what the operator is told about it.

import { expect, test } from "vitest";
import { eraGroup } from "../support/era.ts";
import { ssz } from "../support/lodestar.ts";
import { blockAt, stateAt } from "../support/state-folder.ts";
import { serveFiles } from "./folder-server.ts";

const [old, aligned, unaligned] = [64, 128, 131].map((slot) => blockAt(slot));
const pair = ({ bytes, root, state }) => ({ [`${root}.block`]: bytes, [root]: state.bytes });
const serve = (files) => serveFiles(files, { finalized: true });
const warnings = ({ logs }) => logs.filter(({ level }) => level === "warn");
const unfit = (slot, reason) => ({
  event: "finalized_unfit",
  slot,
  reason: expect.stringMatching(reason),
});
/** The state of `block`, as if no other had come until `slot`. */
const after = (block, slot) =>
  stateAt(slot, { latestBlockHeader: block.state.value.latestBlockHeader });

test("an epoch's first slot is preferred to a later one, which is still the head", async () => {
  const server = await serve({ ...pair(old), ...pair(aligned), ...pair(unaligned) });
  expect(await server.rootOf("finalized")).toBe(aligned.state.root);
  expect(await server.blockOf("finalized")).toEqual(aligned.bytes);
  expect(await server.rootOf("head")).toBe(unaligned.state.root);
  expect(warnings(server)).toEqual([]);
});

test("a state waits for its block, and not for another of that slot", async () => {
  const server = await serve({ ...pair(old), state: aligned.state.bytes });
  expect(await server.rootOf("finalized")).toBe(old.state.root);
  const rival = ssz.deneb.SignedBeaconBlock.defaultValue();
  rival.message.slot = 128;
  server.save("block", ssz.deneb.SignedBeaconBlock.serialize(rival));
  await server.reload();
  expect(await server.rootOf("finalized")).toBe(old.state.root);
  server.save("block", aligned.bytes);
  await server.reload();
  expect(await server.rootOf("finalized")).toBe(aligned.state.root);
});

test.each([
  ["unaligned", pair(unaligned), unaligned, /^it is not of an epoch's first slot[^;]*$/],
  ["without its block", { a: aligned.state.bytes }, aligned, /^no file has its block[^;]*$/],
  ["beside genesis", { ...pair(blockAt(0)), a: aligned.state.bytes }, aligned, /its block/],
])("the best state, %s, is served with one warning", async (_, files, { state }, reason) => {
  const server = await serve(files);
  expect(await server.rootOf("finalized")).toBe(state.root);
  server.save("more", blockAt(3).bytes);
  await server.reload();
  expect(warnings(server)).toMatchObject([unfit(state.value.slot, reason)]);
});

const eras = [
  eraGroup({ state: old.state.bytes, slotCount: 64 }),
  eraGroup({ state: aligned.state.bytes, blocks: new Map([[64, old.bytes]]), slotCount: 64 }),
];

test.each([
  ["two files", { ...eras }],
  ["one file", { both: Buffer.concat(eras) }],
])("of two eras in %s, the first has its block in the second", async (_, files) => {
  const server = await serve(files);
  expect(await server.rootOf("finalized")).toBe(old.state.root);
  expect(await server.blockOf("finalized")).toEqual(old.bytes);
  expect(warnings(server)).toEqual([]);
});

test("a lone era file is told where its block is", async () => {
  expect(warnings(await serve({ era: eras[1] }))).toMatchObject([unfit(128, /next era file/)]);
});

test("a state an epoch past its last block is warned of once, and passed over", async () => {
  const server = await serve(pair(old));
  const path = server.save("advanced", after(old, 72).bytes);
  await server.reload();
  await server.reload();
  const warning = { event: "state_far_past_block", path, slot: 72, block_slot: 64 };
  expect(warnings(server)).toMatchObject([warning]);
  expect(await server.rootOf("finalized")).toBe(old.state.root);
});

test("a state a few slots past its block is passed over once a block contradicts it", async () => {
  const last = blockAt(70);
  const server = await serve({ ...pair(old), last: last.bytes, advanced: after(last, 72).bytes });
  expect(await server.rootOf("finalized")).toBe(after(last, 72).root);
  server.save("next", blockAt(71).bytes);
  await server.reload();
  expect(await server.rootOf("finalized")).toBe(old.state.root);
});
