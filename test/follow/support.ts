// Followers and the nodes that they follow, which all end with the test.

import { readdirSync } from "node:fs";
import { expect, onTestFinished, vi } from "vitest";
import { PlayingNode } from "../support/playing-node.ts";
import { startServer } from "../support/server.ts";
import type { Link } from "../support/signed-chain.ts";
import { stateFolder, toHex } from "../support/state-folder.ts";

export const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 });

export async function play(head: Link, fields = {}): Promise<PlayingNode> {
  const node = await PlayingNode.play(head, fields);
  onTestFinished(() => node.close());
  return node;
}

/** What a client can ask of the server at `url`. */
export function clientOf(url: string) {
  const json = async (path) => {
    const response = await fetch(url + path, { headers: { Accept: "application/json" } });
    return response.json();
  };
  const stateRoot = async (id) => {
    const body = await json(`/eth/v1/beacon/states/${id}/root`);
    return body.data?.root ?? body;
  };
  const bytes = async (path) => {
    const response = await fetch(url + path, { headers: { Accept: "application/octet-stream" } });
    return response.ok ? Buffer.from(await response.arrayBuffer()) : response.json();
  };
  /** Waits until the head's state is that of `link`. */
  const reach = (link) => until(async () => expect(await stateRoot("head")).toBe(link.stateRoot));
  const health = async () => (await fetch(`${url}/eth/v1/node/health`)).text();
  const metric = async (name) => {
    const text = await (await fetch(`${url}/metrics`)).text();
    return Number(new RegExp(`^cresset_${name} (\\S+)$`, "m").exec(text)?.[1]);
  };
  return { json, stateRoot, bytes, reach, health, metric };
}

export async function follow(nodes, { folder = stateFolder().path, ...options } = {}) {
  const urls = [nodes].flat().map(({ url }) => url);
  const server = await startServer(folder, { follow: urls, limits: false, ...options });
  onTestFinished(() => server.close());
  const logged = (event) => server.logs.filter((line) => line.event === event);
  return { ...server, ...clientOf(server.url), folder, logged };
}

/** Listens from now on. The function that it returns gives the data of a topic's events so far. */
export async function listen(server, topics: string[]) {
  const response = await server.get(`/eth/v1/events?topics=${topics}`);
  let text = "";
  const sink = new WritableStream({
    write(chunk) {
      text += chunk;
    },
  });
  response.body
    .pipeThrough(new TextDecoderStream())
    .pipeTo(sink)
    .catch(() => {});
  return (topic) =>
    [...text.matchAll(new RegExp(`event: ?${topic}\ndata: ?(.*)\n`, "g"))].map((match) =>
      JSON.parse(match[1]),
    );
}

/** The slots of the folder's blocks or states. */
export function slotsIn(folder: string, kind: "block" | "state"): number[] {
  const slots = readdirSync(folder).flatMap((name) => {
    const slot = new RegExp(`^${kind}-(\\d+)-0x`).exec(name)?.[1];
    return slot === undefined ? [] : Number(slot);
  });
  return slots.sort((a, b) => a - b);
}

/** The folder has the blocks of `head`'s chain from slot `first` on, and no others. */
export function expectBlockFiles(folder: string, head: Link, first = 0): void {
  const names = readdirSync(folder).filter((name) => name.startsWith("block-"));
  const links = head.chain.filter(({ slot }) => slot >= first);
  expect(names.sort()).toEqual(links.map(({ slot, root }) => `block-${slot}-${root}.ssz`).sort());
}

export const rootAt = (head: Link, slot: number) => toHex(head.stateAt(slot).hashTreeRoot());

/** Each slot from `first` to the head has Lodestar's state root, and its block or a 404. */
export async function expectChain(client, head: Link, first = 0): Promise<void> {
  for (let slot = first; slot <= head.slot; slot++) {
    const link = head.at(slot);
    const block = link.slot === slot ? Buffer.from(link.bytes) : { code: 404 };
    expect(await client.stateRoot(slot), `the state of slot ${slot}`).toBe(rootAt(head, slot));
    const answer = await client.bytes(`/eth/v2/beacon/blocks/${slot}`);
    expect(answer.code ? { code: answer.code } : answer, `slot ${slot}`).toEqual(block);
  }
}
