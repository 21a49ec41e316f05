// Whatever goes wrong, the last good head is served, and the log and the health route say why.

import { readdirSync } from "node:fs";
import { open } from "node:fs/promises";
import { constants } from "node:os";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { genesisOf, Link } from "../support/signed-chain.ts";
import { stateFolder } from "../support/state-folder.ts";
import { expectBlockFiles, follow, play, slotsIn, until } from "./support.ts";

const stranger = genesisOf("fulu", { network: 7 }).growTo(12);
const main = genesisOf("fulu").growTo(34);
const good = main.at(6);

async function followTo(head, fields = {}) {
  const node = await play(head, fields);
  const server = await follow(node);
  await server.reach(head);
  return { node, server };
}

async function expectStuck(server, code, head = good) {
  await until(async () => expect(await server.health()).toContain(code));
  expect(server.logs).toContainEqual(expect.objectContaining({ code }));
  expect(await server.stateRoot("head")).toBe(head.stateRoot);
  expectBlockFiles(server.folder, head);
  expect(await server.health()).not.toMatch(new RegExp(`127\\.0\\.0\\.1|${server.folder}`));
}

const spoiled = (parent, spoil) => parent.next(parent.slot + 1, { spoil });
const wrongRoot = (message) => {
  message.stateRoot = new Uint8Array(32).fill(1);
};

describe("an invalid block", () => {
  const { signature } = good.block;
  const { block, state } = main.at(7);

  test.each([
    ["state root", () => spoiled(good, wrongRoot)],
    ["proposer's signature", () => new Link(good, { ...block, signature }, state)],
    [
      "vote's signature",
      () => spoiled(good, ({ body }) => Object.assign(body.attestations[0], { signature })),
    ],
  ])("with a wrong %s", async (_name, make) => {
    const { node, server } = await followTo(good);
    node.moveTo(make());
    await expectStuck(server, "invalid_block");
    expect(readdirSync(server.folder).filter((name) => name.includes("draft"))).toEqual([]);
  });

  test("at the end of another branch leaves the head where it was", async () => {
    const { node, server } = await followTo(good);
    node.moveTo(spoiled(main.at(3).growTo(6, { graffiti: "other" }), wrongRoot));
    await expectStuck(server, "invalid_block");
    expect(server.logged("reorg")).toEqual([]);
  });

  test("from the future is not worked on", async () => {
    const { node, server } = await followTo(good);
    const far = spoiled(good, (message) => Object.assign(message, { slot: 2 ** 40 }));
    node.addBlock(far.bytes, { preset: "minimal" });
    node.emit("head", { slot: `${far.slot}`, block: far.root, execution_optimistic: false });
    await expectStuck(server, "future_block");
  });
});

test("a folder's history is kept when its upstream is of another network", async () => {
  const { server } = await followTo(good);
  await server.close();
  await expectStuck(
    await follow(await play(stranger), { folder: server.folder }),
    "network_mismatch",
  );
});

test("a fork that cresset does not know", async () => {
  const before = genesisOf("gloas").growTo(7);
  const node = await play(before);
  const later = { HEZE_FORK_VERSION: "0x08000001", HEZE_FORK_EPOCH: "1" };
  node.routes.set("/eth/v1/config/spec", { ...before.config, ...later });
  const server = await follow(node);
  await server.reach(before);
  node.isStalled = true;
  node.moveTo(before.next());
  node.blocks.get("head").fork = "heze";
  node.isStalled = false;
  node.moveTo(node.head);
  await expectStuck(server, "unknown_fork", before);
});

describe("a full disk", () => {
  /** Writes of `sizeMin` bytes or more fail part of the way, until it is restored. */
  async function fillDisk(sizeMin) {
    const file = await open(import.meta.filename);
    await file.close();
    const prototype = Object.getPrototypeOf(file);
    const { writeFile } = prototype;
    const write = vi.spyOn(prototype, "writeFile");
    onTestFinished(() => write.mockRestore());
    return write.mockImplementation(async function (bytes, options) {
      if (bytes.length < sizeMin) return writeFile.call(this, bytes, options);
      await this.write(bytes.subarray(0, 10));
      const errno = -constants.errno.ENOSPC;
      throw Object.assign(new Error("ENOSPC"), { code: "ENOSPC", errno, syscall: "write" });
    });
  }

  test("stops the head, which goes on once there is room", async () => {
    const { node, server } = await followTo(good);
    const disk = await fillDisk(0);
    node.moveTo(main.at(9));
    await expectStuck(server, "write_failed");
    expect(await server.health()).toContain("no space left");
    disk.mockRestore();
    await server.reach(node.head);
    await until(async () => expect(await server.health()).not.toContain("write_failed"));
    expectBlockFiles(server.folder, node.head);
  });

  test("that has room for blocks but not for a state leaves no part of one", async () => {
    const node = await play(good);
    const server = await follow(node, { saveInterval: 1 });
    const disk = await fillDisk(2 * main.bytes.length);
    node.moveTo(main.at(8));
    await server.reach(node.head);
    await expectStuck(server, "write_failed", node.head);
    expect(slotsIn(server.folder, "state")).toEqual([0]);
    expect(readdirSync(server.folder).filter((name) => name.includes("draft"))).toEqual([]);
    disk.mockRestore();
    node.moveTo(main.at(16));
    await until(() => expect(slotsIn(server.folder, "state")).toEqual([0, 16]));
    await until(async () => expect(await server.health()).not.toContain("write_failed"));
  });
});

describe("a node", () => {
  test("without an event stream is polled", async () => {
    const { node, server } = await followTo(good, { hasStream: false });
    node.moveTo(main.at(8));
    await server.reach(node.head);
  });

  test("whose stream stalls is still followed", async () => {
    const { node, server } = await followTo(good);
    await until(() => expect(node.listeners.size).toBe(1));
    node.isStalled = true;
    node.moveTo(main.at(8));
    await server.reach(node.head);
    await until(async () => expect(await server.health()).toContain("stream_stalled"));
    expect(server.logs).toContainEqual(expect.objectContaining({ code: "stream_stalled" }));
  });

  test("that goes away is taken up again, and a restart does not need it", async () => {
    const { node, server } = await followTo(good);
    node.setDown(true);
    await server.close();
    const again = await follow(node, { folder: server.folder });
    await until(async () => expect(await again.health()).toContain("no_upstream"));
    expect(await again.stateRoot("head")).toBe(good.stateRoot);
    node.moveTo(main.at(20));
    node.setDown(false);
    await again.reach(node.head);
    expect(node.stateDownloads).toBe(1);
  });
});

describe("of several upstreams", () => {
  const playAll = (...heads) => Promise.all(heads.map((head) => play(head)));

  test("one that dies, and one that lags, are passed over", async () => {
    const [dying, lagging, sound] = await playAll(good, good, good);
    const server = await follow([dying, lagging, sound]);
    await server.reach(good);
    dying.setDown(true);
    sound.moveTo(main);
    await server.reach(main);
    expect(server.logged("reorg")).toEqual([]);
  });

  test("one that serves an invalid block is passed over", async () => {
    const [liar, sound] = await playAll(good, good);
    const server = await follow([liar, sound]);
    await server.reach(good);
    liar.moveTo(good.next(9, { spoil: wrongRoot }));
    await until(() => expect(server.logged("follow_failed")).not.toEqual([]));
    sound.moveTo(main.at(7));
    await server.reach(sound.head);
    await until(async () => expect(await server.health()).toContain("distrusted"));
  });

  test("one that calls its block of an unknown fork does not hold up the other", async () => {
    const [liar, sound] = await playAll(good, good);
    const server = await follow([liar, sound]);
    await server.reach(good);
    const lie = good.next(9, { graffiti: "lie" });
    const bytes = Buffer.alloc(lie.bytes.length, 0xff);
    Object.assign(liar.addBlock(lie.bytes, { preset: "minimal" }), { fork: "heze", bytes });
    liar.moveTo(lie);
    await until(() => expect(server.logged("follow_failed")).not.toEqual([]));
    sound.moveTo(main.at(7));
    await server.reach(sound.head);
  });

  test("most must agree on the first checkpoint, unless its root is trusted", async () => {
    const forged = genesisOf("fulu").growTo(34, { graffiti: "forged" });
    const [liar, first, second] = await playAll(forged, main, main);
    await (await follow([liar, first, second])).reach(main);
    expect(liar.stateDownloads).toBe(0);
    await expect(follow([liar, first])).rejects.toMatchObject({ code: "no_quorum" });
    const trustedRoot = main.finalized.link.root;
    await (await follow([liar, first], { trustedRoot })).reach(main);
    const { path: folder } = stateFolder();
    const refusal = { code: "untrusted_checkpoint" };
    await expect(follow(liar, { trustedRoot, folder })).rejects.toMatchObject(refusal);
    await (await follow(first, { trustedRoot, folder })).reach(main);
  });
});

test("an old checkpoint draws a warning", async () => {
  const { server } = await followTo(good);
  expect(server.logged("weak_subjectivity")).toMatchObject([{ level: "warn", epoch: 0 }]);
});

test("no client's request goes upstream", async () => {
  const { node, server } = await followTo(main);
  const unknown = `0x${"ab".repeat(32)}`;
  node.requests.length = 0;
  for (const id of [3, 20, 99, "genesis", unknown, main.at(3).root, main.at(3).stateRoot]) {
    for (const route of ["v2/beacon/blocks", "v1/beacon/headers", "v2/debug/beacon/states"]) {
      await (await server.get(`/eth/${route}/${id}`, { "X-Client": "1" })).arrayBuffer();
    }
  }
  await (await server.get("/eth/v1/node/peers")).arrayBuffer();
  const own = /\/(events|headers\/head|node\/syncing|beacon\/genesis)\b/;
  expect(node.requests.filter(({ url, headers }) => !own.test(url) || headers["x-client"])).toEqual(
    [],
  );
});
