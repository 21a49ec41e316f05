// The follower's folder: what it keeps, what it deletes, and who else may use it.

import { existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { cresset, saveFile } from "../cli/run.ts";
import { startServer } from "../support/server.ts";
import { genesisOf } from "../support/signed-chain.ts";
import { stateFolder } from "../support/state-folder.ts";
import {
  clientOf,
  expectBlockFiles,
  expectChain,
  follow,
  play,
  rootAt,
  slotsIn,
  until,
} from "./support.ts";

const main = genesisOf("fulu").growTo(114, { missed: [5, 16, 17, 40, 41, 64] });
const short = main.at(36);
/** Ten epochs of 6 s slots. */
const retained = { retain: "8m", saveInterval: 2 };

/** From genesis, and an epoch at a time, as a follower that keeps up would see it. */
async function followTo(head, options = {}) {
  const node = await play(head.at(0));
  const server = await follow(node, options);
  for (let slot = 8; node.head !== head; slot += 8) {
    node.moveTo(head.at(slot));
    await server.reach(node.head);
  }
  return { node, server, folder: server.folder };
}

const recordIn = (folder) => join(folder, ".cresset-follow.json");
const fileOf = (folder, start) =>
  join(
    folder,
    readdirSync(folder).find((name) => name.startsWith(start)),
  );

test("retain bounds the files, and spares those of others", async () => {
  const foreign = { "notes.txt": "mine", "state-8.ssz": main.at(8).state.serialize() };
  const { server, folder } = await followTo(main, {
    ...retained,
    folder: stateFolder(foreign).path,
  });
  await until(() => expect(slotsIn(folder, "state")).toEqual([24, 48, 72, 88, 104]));
  await until(() => expectBlockFiles(folder, main, 24));
  await expectChain(server, main.at(50), 24);
  expect(await server.stateRoot(23)).toMatchObject({ code: 410 });
  expect(await server.json("/eth/v2/beacon/blocks/23")).toMatchObject({ code: 410 });
  expect(Object.keys(foreign).filter((name) => !existsSync(join(folder, name)))).toEqual([]);
});

describe("without finality", () => {
  const idle = main.at(42).growTo(208, { votes: false });
  const { slot: finalSlot } = idle.finalized;

  test("files and memory stay bounded, and a reorg may go below what was pruned", async () => {
    const memoryBudget = 16 * 2 ** 20;
    const { node, server, folder } = await followTo(idle, { ...retained, memoryBudget });
    await until(() => expect(slotsIn(folder, "block").length).toBeLessThanOrEqual(80 + 24 + 2));
    expect(slotsIn(folder, "state").length).toBeLessThanOrEqual(8);
    // Of 200 views, only the last blocks', the last checkpoints' and the finalized one are left.
    await until(async () => expect(await server.metric("states_loaded")).toBeLessThanOrEqual(8));
    expect(await server.stateRoot("finalized")).toBe(rootAt(idle, finalSlot));
    expect(await server.stateRoot(60)).toMatchObject({ code: 410 });
    await expectChain(server, idle, 200);
    expect(await server.metric("states_loaded_bytes")).toBeLessThanOrEqual(memoryBudget);

    await server.close();
    const again = await follow(node, { ...retained, memoryBudget, folder });
    expect(await again.stateRoot("finalized")).toBe(rootAt(idle, finalSlot));
    const missed = Array.from({ length: 134 }, (_, index) => 51 + index);
    const healed = idle.at(50).growTo(226, { missed });
    expect(healed.finalized.slot).toBeGreaterThan(184);
    const record = readFileSync(recordIn(folder));
    node.moveTo(healed.at(186));
    await again.reach(node.head);
    expect(await again.stateRoot(45)).toBe(rootAt(healed, 45));

    // As if it had been killed right after the reorg.
    await again.close();
    writeFileSync(recordIn(folder), record);
    const last = await follow(node, { ...retained, memoryBudget, folder });
    expect(await last.stateRoot(45)).toBe(rootAt(healed, 45));
    node.moveTo(healed);
    await last.reach(healed);
    await expectChain(last, healed, 200);
    expect(await last.stateRoot("finalized")).toBe(rootAt(healed, healed.finalized.slot));
    expect([last.logged("follow_failed"), node.stateDownloads]).toEqual([[], 1]);
  });
});

test("a second follower is refused, while others read the folder", async () => {
  const { node, server, folder } = await followTo(short, { saveInterval: 2 });
  await expect(follow(node, { folder })).rejects.toMatchObject({ code: "folder_in_use" });
  await until(() => expect(slotsIn(folder, "state")).toEqual([0, 24]));

  const config = saveFile("config.json", JSON.stringify(short.config));
  const plain = await startServer(folder, { config, limits: false });
  onTestFinished(() => plain.close());
  for (const slot of [7, 17, 24, 32]) {
    expect(await clientOf(plain.url).stateRoot(slot)).toBe(rootAt(short, slot));
  }

  const files = [fileOf(folder, "state-24-"), folder, "--config", config, "--json"];
  const replayed = cresset(["replay", ...files]);
  expect(replayed.stderr).toBe("");
  expect(JSON.parse(replayed.stdout)).toMatchObject({ slot: "36", root: short.stateRoot });
  const { stdout, stderr } = cresset(["income", ...files, "--id", "3"]);
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toMatchObject({ from_slot: "24", to_slot: "36" });

  await server.close();
  await (await follow(node, { folder })).reach(short);
});

test("one cresset follows another, through a reorg", async () => {
  const { node, server } = await followTo(short);
  const second = await follow(server);
  await second.reach(short);
  const branch = short.at(30).growTo(42, { graffiti: "other" });
  for (const head of [main.at(37), branch]) {
    node.moveTo(head);
    await second.reach(head);
  }
  await expectChain(second, branch, short.finalized.slot);
  expect(second.logged("follow_failed")).toEqual([]);
});

describe("a restart", () => {
  test.each([
    ["block", "block-34-"],
    ["state", "state-24-"],
  ])("mends a %s that a power cut left short", async (_kind, name) => {
    const { node, server, folder } = await followTo(short, { saveInterval: 2 });
    await until(() => expect(slotsIn(folder, "state")).toContain(24));
    await server.close();
    truncateSync(fileOf(folder, name), name.startsWith("block") ? 0 : 5000);
    const again = await follow(node, { folder });
    await again.reach(short);
    await expectChain(again, short, 22);
    expect([again.logged("history_cut").length, node.stateDownloads]).toEqual([1, 1]);
  });

  test("is not stopped by an older block that is damaged", async () => {
    const { node, server, folder } = await followTo(short, { saveInterval: 2 });
    await until(() => expect(slotsIn(folder, "state")).toContain(24));
    await server.close();
    truncateSync(fileOf(folder, "block-23-"), 0);
    const again = await follow(node, { folder });
    await again.reach(short);
    expect(await again.stateRoot(23)).toMatchObject({ code: 503 });
    await expectChain(again, short, 24);
  });

  test("calls no state final while a cut leaves it before its checkpoint", async () => {
    const { node, server, folder } = await followTo(main.at(44));
    expect(node.head.finalized.slot).toBe(24);
    await server.close();
    truncateSync(fileOf(folder, "block-20-"), 0);
    node.setDown(true);
    const again = await follow(node, { folder });
    for (const id of ["finalized", 22]) expect(await again.stateRoot(id)).toHaveProperty("code");
    node.setDown(false);
    await again.reach(node.head);
    expect(await again.stateRoot("finalized")).toBe(rootAt(main, 24));
  });

  test("takes up the finality that it had not yet written down", async () => {
    const { node, server, folder } = await followTo(main.at(31));
    const path = recordIn(folder);
    const record = readFileSync(path);
    node.moveTo(main.at(32));
    await server.reach(node.head);
    await server.close();
    writeFileSync(path, record);
    const again = await follow(node, { folder });
    expect(await again.stateRoot("finalized")).toBe(rootAt(main, node.head.finalized.slot));
  });
});
