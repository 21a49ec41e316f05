// The event stream: what it carries, whom it drops, and how it ends.

import { once } from "node:events";
import { connect } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { getClient } from "@lodestar/api";
import { config } from "@lodestar/config/default";
import { expect, it, onTestFinished } from "vitest";
import { rootOf, serveFollower } from "./live-support.ts";

const path = "/eth/v1/events?topics=block";
const [block, state] = [rootOf("11"), rootOf("22")];
const flag = { execution_optimistic: false };

async function listenWithoutReading(server) {
  const socket = connect(Number(new URL(server.url).port), "127.0.0.1").on("error", () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  socket.write(`GET ${path} HTTP/1.1\r\n\r\n`);
  await expect.poll(() => server.listeners.size).toBe(1);
}

/** More than the system buffers for a socket. */
async function clog(server) {
  for (let count = 0; count < 64; count++) server.emit("block", { pad: "x".repeat(2 ** 19) });
  for (let turn = 0; turn < 64; turn++) await nextTurn();
}

it("gives Lodestar's client the topics that it asked for, in order", async () => {
  const server = await serveFollower();
  const [events, leave] = [[], new AbortController()];
  await getClient({ baseUrl: server.url }, { config }).events.eventstream({
    topics: ["head", "finalized_checkpoint", "chain_reorg"],
    signal: leave.signal,
    onEvent: (event) => events.push(event),
  });
  await expect.poll(() => server.listeners.size).toBe(1);
  const roots = { previous_duty_dependent_root: block, current_duty_dependent_root: block };
  const blocks = { old_head_block: block, new_head_block: state };
  const states = { old_head_state: state, new_head_state: block };
  server.emit("block", { slot: "9", block, ...flag });
  server.emit("chain_reorg", { slot: "9", depth: "2", ...blocks, ...states, epoch: "1", ...flag });
  server.emit("head", { slot: "9", block, state, epoch_transition: true, ...roots, ...flag });
  server.emit("finalized_checkpoint", { block, state, epoch: "1", ...flag });
  await expect.poll(() => events.length).toBe(3);
  expect(events).toMatchObject([
    { type: "chain_reorg", message: { depth: 2, newHeadBlock: state } },
    { type: "head", message: { slot: 9, block, epochTransition: true } },
    { type: "finalized_checkpoint", message: { epoch: 1, state } },
  ]);
  leave.abort();
  await expect.poll(() => server.listeners.size).toBe(0);
});

it.each(["", "?topics=", "?topics=head,attestation"])("refuses the query '%s'", async (query) => {
  const response = await (await serveFollower()).get(`/eth/v1/events${query}`);
  expect(await response.json()).toEqual({
    code: 400,
    message: expect.stringMatching(/among head/),
  });
});

it("outlives the stall timeout by comments, and ends cleanly when the server stops", async () => {
  const server = await serveFollower({ stallTimeout: 450 });
  const response = await server.get(path);
  expect(response.headers.get("content-type")).toBe("text/event-stream");
  let text = "";
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    if (text.length >= 6 * 3) server.close();
  }
  expect(text).toMatch(/^(:\n\n){6,}$/);
  await server.close();
  expect(server.outcomes).toEqual(["complete"]);
});

it("loses nothing of a burst", async () => {
  const server = await serveFollower();
  const response = await server.get(path);
  const slots = Array.from({ length: 4000 }, (_, slot) => `${slot}`);
  for (const slot of slots) server.emit("block", { slot });
  let text = "";
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    if (text.includes('"3999"')) break;
  }
  expect(text.match(/\d+/g)).toEqual(slots);
});

it("drops a listener that falls behind", async () => {
  const server = await serveFollower();
  await listenWithoutReading(server);
  await clog(server);
  expect(server.outcomes).toEqual([]);
  for (let count = 0; count <= 4096; count++) server.emit("block", { slot: "1" });
  await expect.poll(() => server.outcomes).toEqual(["stalled"]);
  expect(server.listeners.size).toBe(0);
});

it("does not wait for a stuck listener when it stops", async () => {
  const server = await serveFollower({ stopTimeout: "1h" });
  await listenWithoutReading(server);
  await clog(server);
  await server.close();
  expect(server.outcomes).toEqual(["stalled"]);
});

it("bounds the listeners of a client and of all, and frees their places", async () => {
  const server = await serveFollower({ trustProxy: 1 });
  const open = (client) => server.get(path, { "x-forwarded-for": `192.0.2.${client}` });
  const openAll = (client) => Promise.all(Array.from({ length: 16 }, () => open(client)));
  const streams = await openAll(0);
  expect((await open(0)).status).toBe(429);
  for (let client = 1; client < 16; client++) streams.push(...(await openAll(client)));
  expect(new Set(streams.map(({ status }) => status))).toEqual(new Set([200]));
  expect((await open(16)).status).toBe(503);
  await streams[0].body.cancel();
  await expect.poll(() => server.listeners.size).toBe(255);
  expect((await open(16)).status).toBe(200);
});
