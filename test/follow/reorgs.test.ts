// A follower on generated chains: missed slots, reorgs of every depth, and finality.

import { describe, expect, test } from "vitest";
import { checkpointsOf } from "../support/playing-node.ts";
import { genesisOf } from "../support/signed-chain.ts";
import {
  expectBlockFiles,
  expectChain,
  follow,
  listen,
  play,
  rootAt,
  slotsIn,
  until,
} from "./support.ts";

const missed = [5, 16, 17, 33];
const other = { graffiti: "another branch" };

describe.each([
  ["Gloas", "gloas", {}],
  ["Fulu into Gloas", "fulu", { GLOAS_FORK_EPOCH: 5 }],
])("%s", (_name, fork, overrides) => {
  const main = genesisOf(fork, { overrides }).growTo(42, { missed });

  test("from a checkpoint whose slot was missed, block by block and through reorgs", async () => {
    const node = await play(main.at(34));
    expect(node.head.finalized).toMatchObject({ slot: 16, link: { slot: 15 } });
    const server = await follow(node, { saveInterval: 1 });
    for (const link of main.chain.filter(({ slot }) => slot >= 34)) {
      node.moveTo(link);
      await server.reach(link);
    }
    expect(main.finalized.slot).toBe(24);
    const sibling = main.at(41).next(42, other);
    const acrossEpochs = main.at(38).growTo(43, { ...other, missed: [39, 40] });
    const shorter = main.at(36).next(39, other);
    const fromFinality = main.at(24).growTo(44, { ...other, missed: [25, 32] });
    for (const head of [sibling, acrossEpochs, shorter, main, fromFinality]) {
      node.moveTo(head);
      await server.reach(head);
      expectBlockFiles(server.folder, head, 15);
      await expectChain(server, head, head === fromFinality ? 16 : 36);
    }
    expect(server.logged("reorg").map(({ depth }) => depth)).toEqual([1, 4, 7, 3, 18]);
    expect([server.logged("follow_failed"), node.stateDownloads]).toEqual([[], 1]);

    const { finalized } = fromFinality;
    const justified = fromFinality.checkpoint("currentJustifiedCheckpoint");
    expect(await server.stateRoot("finalized")).toBe(rootAt(fromFinality, finalized.slot));
    expect(await server.stateRoot("justified")).toBe(rootAt(fromFinality, justified.slot));
    const { data } = await server.json("/eth/v1/beacon/states/head/finality_checkpoints");
    expect(data).toEqual(checkpointsOf(fromFinality.state));
    const state = await server.bytes("/eth/v2/debug/beacon/states/head");
    expect(state.equals(fromFinality.state.serialize())).toBe(true);
    expect(await server.stateRoot(14)).toMatchObject({ code: 410 });
    expect(await server.stateRoot(45)).toMatchObject({ code: 404 });
  });
});

describe("finality", () => {
  const main = genesisOf("fulu").growTo(42, { missed });

  async function followMain(options = {}) {
    const node = await play(main.at(26));
    const server = await follow(node, options);
    node.moveTo(main);
    await server.reach(main);
    return { node, server };
  }

  test("does not move back with a branch that has finalized less, even on a restart", async () => {
    const { node, server } = await followMain();
    const idle = main.at(30).growTo(44, { votes: false });
    expect([main.finalized.epoch, idle.finalized.epoch]).toEqual([3, 2]);
    node.moveTo(idle);
    await server.reach(idle);
    expect(await server.stateRoot("finalized")).toBe(rootAt(main, 24));
    await server.close();
    const again = await follow(node, { folder: server.folder });
    expect(await again.stateRoot("finalized")).toBe(rootAt(main, 24));
    expect(await again.stateRoot("justified")).toBe(rootAt(main, 24));
  });

  test.each([
    ["leaves before it", () => main.at(23).growTo(43, other)],
    ["leaves before it, and skips it", () => main.at(23).next(43, other)],
  ])("a branch that %s is refused", async (_name, grow) => {
    const { node, server } = await followMain();
    node.moveTo(grow());
    await until(() => expect(server.logged("follow_failed")).not.toEqual([]));
    expect(server.logged("follow_failed")[0].code).toBe("finality_conflict");
    expect(await server.health()).toContain("finality_conflict");
    expect(await server.stateRoot("head")).toBe(main.stateRoot);
    expectBlockFiles(server.folder, main);
  });

  test("a reorg removes the states that were saved on the old branch", async () => {
    const { node, server } = await followMain({ saveInterval: 1 });
    await until(() => expect(slotsIn(server.folder, "state")).toContain(40));
    const branch = main.at(30).next(31, other);
    node.moveTo(branch);
    await server.reach(branch);
    expect(slotsIn(server.folder, "state").filter((slot) => slot > 30)).toEqual([]);
  });

  test("a reorg is an event, and the block that it removed is found by root", async () => {
    const { node, server } = await followMain();
    const heard = await listen(server, ["chain_reorg"]);
    const sibling = main.parent.next(42, other);
    node.moveTo(sibling);
    await until(() => expect(heard("chain_reorg")).toHaveLength(1));
    expect(heard("chain_reorg")[0]).toEqual({
      ...{ slot: "42", depth: "1", epoch: "5", execution_optimistic: false },
      ...{ old_head_block: main.root, old_head_state: main.stateRoot },
      ...{ new_head_block: sibling.root, new_head_state: sibling.stateRoot },
    });
    const header = async (id) => (await server.json(`/eth/v1/beacon/headers/${id}`)).data;
    expect(await header(main.root)).toMatchObject({ root: main.root, canonical: false });
    expect(await header(42)).toMatchObject({ root: sibling.root, canonical: true });
    const { data } = await server.json("/eth/v2/debug/beacon/heads");
    expect(data.map(({ root }) => root)).toEqual([sibling.root, main.root]);
  });

  test("a head that is orphaned while the follower catches up is not fetched", async () => {
    const node = await play(main.at(26));
    const server = await follow(node);
    await server.reach(node.head);
    const branch = main.at(40).growTo(43, other);
    node.fault = (path) => {
      if (!path.endsWith("/blocks/27")) return;
      node.moveTo(branch);
      node.blocks.delete(main.root);
    };
    node.moveTo(main);
    await server.reach(branch);
    expect([server.logged("reorg"), server.logged("follow_failed")]).toEqual([[], []]);
  });

  test("an answer says whether it is final, and passes on that it is optimistic", async () => {
    const { node, server } = await followMain();
    node.optimisticFrom = 43;
    node.moveTo(main.growTo(44));
    await server.reach(node.head);
    const flags = async (slot) => {
      const body = await server.json(`/eth/v1/beacon/states/${slot}/root`);
      return [body.finalized, body.execution_optimistic];
    };
    expect(await Promise.all([24, 25, 42, 43, "head"].map(flags))).toEqual([
      [true, false],
      [false, false],
      [false, false],
      [false, true],
      [false, true],
    ]);
    node.optimisticFrom = Infinity;
    node.moveTo(node.head.next());
    await server.reach(node.head);
    expect(await flags(43)).toEqual([false, false]);
  });
});
