// History by replay, against the roots that the recorded node gave.

import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BeaconStateView } from "../../ts/state/index.ts";
import { eraGroup } from "../support/era.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";
import { openFolder } from "./folder-fixture.ts";
import { blockPath, rootPath, serveFiles } from "./folder-server.ts";

describeVectors("a recorded chain", () => {
  const read = (name) => readFileSync(vectorPath("devnet", name));
  const roots = JSON.parse(read("roots.json"));
  const config = vectorPath("devnet", "config.yaml");
  const range = (first, last) => Array.from({ length: last - first + 1 }, (_, at) => first + at);
  const filled = (first, last) => range(first, last).filter((slot) => roots[slot].block_root);
  const block = (slot) => read(`blocks/${slot}.ssz`);
  const blocks = (slots) => Object.fromEntries(slots.map((slot) => [`b${slot}`, block(slot)]));
  const states = (...slots) =>
    Object.fromEntries(slots.map((slot) => [`s${slot}`, read(`states/${slot}.ssz`)]));
  const era = (slot) => {
    const inside = new Map(filled(slot - 64, slot - 1).map((at) => [at, block(at)]));
    return eraGroup({ state: read(`states/${slot}.ssz`), blocks: inside, slotCount: 64 });
  };
  const open = (files, options) => openFolder(files, { stateOptions: { config }, ...options });
  const codeOf = (pending) => pending.then(() => "found").catch(({ code }) => code);
  const stateRoots = (slots) => slots.map((slot) => roots[slot].state_root);
  const inOrder = async (ids, ask) => {
    const answers = [];
    for (const id of ids) answers.push(await ask(id));
    return answers;
  };

  test("every slot has its state, through a fork and past the head, from the nearest", async () => {
    const { source, rootOf, logs } = await open({ ...states(88), ...blocks(filled(89, 110)) });
    const slots = range(88, 110);
    expect(await inOrder(slots.map(String), rootOf)).toEqual(stateRoots(slots));
    const replays = logs.filter(({ event }) => event === "state_replayed");
    expect(replays.map(({ from, slot }) => slot - from)).toEqual(Array(22).fill(1));
    expect(await codeOf(source.lend("111"))).toBe("state_not_found");
    expect(await rootOf("head")).toBe(roots[88].state_root);
  });

  test("era files give states by slot, root and block, within a small budget", async () => {
    const { source, rootOf } = await open({ a: era(192), b: era(256) }, { memoryBudget: 200_000 });
    const slots = [255, 193, 208, 222];
    expect(await Promise.all(slots.map((slot) => rootOf(`${slot}`)))).toEqual(stateRoots(slots));
    expect(await rootOf(roots[230].state_root)).toBe(roots[230].state_root);
    expect(await rootOf({ blockRoot: roots[206].block_root })).toBe(roots[206].state_root);
    expect(await rootOf("justified")).toBe(roots[248].state_root);
    expect(source.stats().bytes).toBeLessThanOrEqual(200_000);
    expect(await codeOf(source.lend("191"))).toBe("state_not_found");
    expect(await codeOf(source.block("207"))).toBe("block_not_found");
    const children = await source.findBlocks({ parentRoot: roots[206].block_root });
    expect(children).toMatchObject([{ slot: 210, root: roots[210].block_root, canonical: true }]);
  });

  test("an empty slot needs a later block or state, and a forecast is neither", async () => {
    const { source, rootOf, save, path } = await open({
      ...states(197),
      ...blocks(filled(198, 206)),
    });
    expect(await codeOf(source.lend("207"))).toBe("state_not_found");
    const last = BeaconStateView.createFromBytes(read("states/208.ssz"), { config });
    save("forecast", last.processSlots(216).serialize());
    await source.reload();
    expect(await codeOf(source.lend("207"))).toBe("state_not_found");
    save("s208", read("states/208.ssz"));
    await source.reload();
    expect(await rootOf("207")).toBe(roots[207].state_root);
    rmSync(join(path, "s208"));
    for (const slot of filled(210, 218)) save(`b${slot}`, block(slot));
    await source.reload();
    expect(await inOrder(["209", "218"], rootOf)).toEqual(stateRoots([209, 218]));
  });

  test.each([
    ["a later state", states(197, 236), ["not_retained", "block_not_found"]],
    ["only its neighbours", states(197), ["not_retained", "not_retained"]],
  ])("a missing block that %s shows is no empty slot", async (_, saved, codes) => {
    const slots = filled(198, 225).filter((slot) => slot !== 206);
    const { source, rootOf, logs } = await open({ ...saved, ...blocks(slots) });
    expect(await inOrder(["206", "207"], (id) => codeOf(source.block(id)))).toEqual(codes);
    expect(await codeOf(source.findBlocks({ slot: 206 }))).toBe("not_retained");
    expect(await codeOf(source.block("222"))).toBe("block_not_found");
    for (const id of ["206", "207", "211"]) {
      expect(await codeOf(source.lend(id))).toBe("state_not_found");
    }
    expect(logs.filter(({ event }) => event.includes("replay"))).toEqual([]);
    expect(await rootOf("205")).toBe(roots[205].state_root);
  });

  test("a block of another branch is passed over, and an invalid one gives no state", async () => {
    const altered = (slot, change) => {
      const bytes = Buffer.from(block(slot));
      change(bytes);
      return bytes;
    };
    const orphan = altered(210, (bytes) => bytes.writeUInt32LE(208, 100));
    const invalid = altered(237, (bytes) => bytes.fill(7, 148, 180));
    const files = { ...states(197, 236), ...blocks(filled(198, 212)), orphan, invalid };
    const { source, rootOf, logs } = await open(files);
    expect(await inOrder(["212", "207", "208"], rootOf)).toEqual(stateRoots([212, 207, 208]));
    expect(await source.findBlocks({ slot: 208 })).toMatchObject([{ canonical: false }]);
    expect(await codeOf(source.lend("237"))).toBe("state_not_found");
    expect(logs.at(-1)).toMatchObject({ event: "replay_failed", slot: 237 });
  });

  test("blocks past every state are found by root, also as files come and go", async () => {
    const { source, rootOf, path } = await open({ ...states(16), ...blocks(filled(17, 30)) });
    for (const slot of filled(17, 30)) {
      expect((await source.block(roots[slot].block_root)).slot).toBe(slot);
    }
    expect(await rootOf({ blockRoot: roots[16].block_root })).toBe(roots[16].state_root);
    rmSync(join(path, "b20"));
    expect(await codeOf(source.lend("25"))).toBe("files_unreadable");
    await source.reload();
    expect(await codeOf(source.lend("25"))).toBe("state_not_found");
  });

  test("a new head is announced once, and final files are listed as checkpoints", async () => {
    const files = { ...states(197, 208), ...blocks([206, 240]) };
    const { source, save } = await open(files, { finalized: true });
    const events = [];
    source.subscribe((event) => events.push(event));
    for (const name of ["new", "copy"]) {
      save(name, read("states/240.ssz"));
      await source.reload();
    }
    const data = {
      slot: "240",
      block: roots[240].block_root,
      state: roots[240].state_root,
      epoch_transition: true,
      previous_duty_dependent_root: roots[231].block_root,
      current_duty_dependent_root: roots[239].block_root,
      execution_optimistic: false,
    };
    expect(events).toEqual([{ topic: "head", data }]);
    expect(await source.checkpoints()).toEqual([
      { epoch: 30, blockRoot: roots[240].block_root, stateRoot: roots[240].state_root },
      { epoch: 26, blockRoot: roots[206].block_root, stateRoot: roots[208].state_root },
    ]);
    const leases = [30, 32].map((first) => source.lendWithin({ first, last: first }));
    const finals = (await Promise.all(leases)).map((it) => it.release() ?? it.entry.finalized);
    expect(finals).toEqual([true, false]);
  });

  test("a replay is paid for ahead, and one above the whole quota is not begun", async () => {
    const limits = { tiers: { anonymous: { limit: 200, window: "24h" } } };
    const files = { ...states(192), ...blocks(filled(193, 255)) };
    const { get, events } = await serveFiles(files, { config, limits });
    const refused = await get(rootPath(255));
    expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, null]);
    expect((await refused.json()).message).toContain(`costs ${1 + 59 * 4 + 7 * 2},`);
    expect(events("state_replayed")).toEqual([]);
    const { headers } = await get(rootPath(200));
    expect(headers.get("ratelimit")).toContain(`r=${200 - 1 - (1 + 8 * 4 + 2)};`);
  });

  test("duties of any epoch that the blocks reach are those of the node's own state", async () => {
    const files = { ...states(192), ...blocks(filled(193, 244)) };
    const [replaying, direct] = await Promise.all(
      [files, states(240)].map((each) => serveFiles(each, { config })),
    );
    const path = "/eth/v1/validator/duties/proposer/30";
    const answer = await (await replaying.get(path)).json();
    expect(answer.dependent_root).toBe(roots[239].block_root);
    expect(answer).toEqual(await (await direct.get(path)).json());
    expect((await direct.get(blockPath(239), { Accept: "*/*" })).status).toBe(410);
  });
});
