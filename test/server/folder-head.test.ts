// The head has room in memory, whoever reads other states.

import { once } from "node:events";
import { get } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { openLodestar } from "../support/lodestar.ts";
import { chainConfig, runChain } from "../support/lodestar-chain.ts";
import { stateAt } from "../support/state-folder.ts";
import { asSsz, serveFiles } from "./folder-server.ts";

const { chainConfigToJson } = await import("@lodestar/config");

/** Its last list is longer than what the sockets between a server and a client take. */
const large = (slot) => Buffer.concat([stateAt(slot).bytes, Buffer.alloc(16 * 2 ** 20)]);
const size = large(0).length;
const roomFor = (count, each = size) => ({ memoryBudget: Math.ceil(count * 1.5 * each) });
const filesOf = (slots) => Object.fromEntries(slots.map((slot) => [slot, large(slot)]));
const aRoot = expect.stringMatching(/^0x/);

/** A response whose body is not read until `finish`, which says whether all of it came. */
async function stall({ url }, id) {
  const request = get(`${url}/eth/v2/debug/beacon/states/${id}`, { headers: asSsz, agent: false });
  onTestFinished(() => void request.destroy());
  const [response] = await once(request, "response");
  const closed = new Promise((resolve) => response.on("error", () => {}).on("close", resolve));
  const finish = async () => {
    response.resume();
    await closed;
    return response.complete;
  };
  return { status: response.statusCode, finish };
}

test("stalled downloads of older states leave the head its room", async () => {
  const server = await serveFiles(filesOf([1, 2, 3, 4, 5]), roomFor(4));
  const downloads = [];
  for (const slot of [1, 2, 3, 4]) downloads.push(await stall(server, slot));
  expect(await server.rootOf("head")).toEqual(aRoot);
  expect(downloads.map(({ status }) => status)).toEqual([200, 200, 200, 503]);
  for (const { finish } of downloads) expect(await finish()).toBe(true);
});

test("a new head cuts off the stalest download, and no more", async () => {
  const server = await serveFiles(filesOf([1, 2]), roomFor(2));
  const downloads = [await stall(server, 1), await stall(server, "head")];
  server.save("new", large(3));
  await server.reload();
  expect(await server.rootOf("head")).toEqual(aRoot);
  expect(await Promise.all(downloads.map(({ finish }) => finish()))).toEqual([false, true]);
});

test("a view advanced into Gloas does not outlast the head, whose bytes it keeps", async () => {
  const { fulu, deneb } = runChain();
  const { config } = openLodestar(fulu.later, "fulu", chainConfig).cachedState;
  const options = { ...roomFor(2.5, fulu.later.length), config: chainConfigToJson(config) };
  const server = await serveFiles({ head: fulu.later, old: deneb.first }, options);
  const status = async () => {
    const response = await server.post("/eth/v1/validator/duties/ptc/21", ["1"]);
    await response.arrayBuffer();
    return response.status;
  };
  expect(await status()).toBe(200);
  expect(await server.rootOf(96)).toEqual(aRoot);
  expect(server.events("state_evicted").map(({ slot }) => slot)).toEqual([168]);
});
