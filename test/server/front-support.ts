// A folder with one state, and a client that speaks HTTP by hand.

import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, onTestFinished } from "vitest";
import { generateState } from "../../bench/generator/state.ts";
import { startServer } from "../support/server.ts";

export const version = "/eth/v1/node/version";
export const wholeState = "/eth/v2/debug/beacon/states/head";
export const validators = "/eth/v1/beacon/states/head/validators";

export const scratch = mkdtempSync(join(tmpdir(), "cresset-front-"));
export const states = join(scratch, "states");
mkdirSync(states);
writeFileSync(join(states, "state.ssz"), generateState(256));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

export async function serve(options = {}) {
  const server = await startServer([states], options);
  onTestFinished(() => server.close());
  return server;
}

export async function statusOf(pending) {
  const response = await pending;
  await response.arrayBuffer();
  return response.status;
}

/** A connection that has sent `text`, and reads nothing until it is asked to. */
export async function send(url, text) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1");
  socket.on("error", () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  socket.write(text);
  return socket;
}

export function readToEnd(socket) {
  const chunks = [];
  socket.on("data", (chunk) => chunks.push(chunk));
  return new Promise((resolve) => socket.on("close", () => resolve(`${Buffer.concat(chunks)}`)));
}
