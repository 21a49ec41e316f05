// What requests can make the server hold and do: it is bounded, and their client pays for it.

import { describe, expect, onTestFinished, test } from "vitest";
import { generateState } from "../../bench/generator/state.ts";
import { until } from "../support/redis-server.ts";
import { startServer } from "../support/server.ts";
import { stateAt, stateFolder } from "../support/state-folder.ts";
import { readToEnd, send, serve, statusOf, validators, version } from "./front-support.ts";

const mebibyte = 2 ** 20;
const spaces = Buffer.alloc(11 * mebibyte, " ");
const chunkedPost =
  `POST ${validators} HTTP/1.1\r\nContent-Type: application/json\r\n` +
  "Transfer-Encoding: chunked\r\n";
/** Nothing refills while a test runs. */
const quota = (limit) => ({ limits: { tiers: { anonymous: { limit, window: "300d" } } } });
const remainingOf = (response) => Number(/;r=(\d+)/.exec(response.headers.get("ratelimit"))[1]);
const requestsOf = (server) => server.logs.filter(({ event }) => event === "request");

/** Sends 11 MiB of a body that never ends. */
async function leaveUnfinished(server, headers = "") {
  const socket = await send(server.url, `${chunkedPost}${headers}\r\nb00000\r\n`);
  socket.write(spaces);
  return socket;
}

async function serveFolder(files, options) {
  const server = await startServer([stateFolder(files).path], options);
  onTestFinished(() => server.close());
  return server;
}

describe("a body", () => {
  test("is charged as it grows, and refused when the quota ends", async () => {
    const server = await serve(quota(500));
    expect(await readToEnd(await leaveUnfinished(server))).toMatch(/^HTTP\/1.1 429/);
    expect(requestsOf(server)[0].cost).toBeGreaterThan(490);
  });

  test("in tiny chunks costs by their number", async () => {
    const server = await serve(quota(500));
    const body = `${"1\r\n \r\n".repeat(2000)}b\r\n{"ids":[1]}\r\n0\r\n\r\n`;
    const socket = await send(server.url, `${chunkedPost}Connection: close\r\n\r\n${body}`);
    expect(await readToEnd(socket)).toMatch(/^HTTP\/1.1 200.*"index":"1"/s);
    expect(remainingOf(await server.get(version))).toBeLessThan(490);
  });

  test("is charged on a route that has no use for it, as is a long URL", async () => {
    const server = await serve(quota(500));
    const head = `GET ${version} HTTP/1.1\r\nContent-Length: 1000000\r\nConnection: close\r\n\r\n`;
    expect(await readToEnd(await send(server.url, head + " ".repeat(1e6)))).toMatch(";r=399;");
    expect(remainingOf(await server.get(`${version}?${"a".repeat(50 * 1024)}`))).toBe(349);
  });

  test("of 100 that never end, few are kept, and small requests are answered", async () => {
    const server = await serve({ limits: false, stopTimeout: 0 });
    await Promise.all(Array.from({ length: 100 }, () => leaveUnfinished(server)));
    expect(await statusOf(server.get(`${validators}/5`))).toBe(200);
    const refused = () => requestsOf(server).filter(({ status }) => status === 503).length;
    await expect.poll(refused, { timeout: 20_000 }).toBeGreaterThan(90);
  });

  test("that has stalled makes way for another client's request", async () => {
    const server = await serve({ trustProxy: 1, stopTimeout: 0 });
    const hog = `POST ${validators} HTTP/1.1\r\nContent-Length: ${12 * mebibyte}\r\n`;
    const from = "X-Forwarded-For: 203.0.113.1\r\n\r\n";
    const other = { "X-Forwarded-For": "203.0.113.2" };
    await send(server.url, hog + from);
    await until(async () => /running 2/.test(await (await server.get("/metrics", other)).text()));
    const response = await fetch(server.url + validators, {
      method: "POST",
      headers: { "Content-Type": "application/json", ...other },
      body: '{"ids":["7"]}'.padEnd(10 * mebibyte),
    });
    expect((await response.json()).data).toMatchObject([{ index: "7" }]);
    const cut = { client: "203.0.113.1", outcome: "stalled" };
    expect(requestsOf(server)).toContainEqual(expect.objectContaining(cut));
  });

  test("in several packets leaves the request that follows it whole", async () => {
    const { url } = await serve();
    const body = '{"ids":["7"]}'.padStart(200_000);
    const post =
      `POST ${validators} HTTP/1.1\r\nContent-Type: application/json\r\n` +
      `Content-Length: ${body.length}\r\n\r\n${body}`;
    const last = `GET ${version} HTTP/1.1\r\nConnection: close\r\n\r\n`;
    const text = await readToEnd(await send(url, post.repeat(5) + last));
    expect(text.match(/"index":"7"/g)).toHaveLength(5);
  });

  test("waits its turn where many come at once, whole or in chunks", async () => {
    const server = await serve({ limits: false });
    const text = '{"ids":["7"]}'.padEnd(3 * mebibyte);
    const post = (_, at) => {
      const body = at % 2 === 0 ? text : new Blob([text]).stream();
      const headers = { "Content-Type": "application/json" };
      const init = { method: "POST", headers, body, duplex: "half" };
      return statusOf(fetch(server.url + validators, init));
    };
    expect(await Promise.all(Array.from({ length: 16 }, post))).toEqual(Array(16).fill(200));
  });
});

describe("connections", () => {
  test("may pipeline 100 requests, and not 1,000", async () => {
    const { url } = await serve();
    const request = `GET ${version} HTTP/1.1\r\n\r\n`;
    const last = `GET ${version} HTTP/1.1\r\nConnection: close\r\n\r\n`;
    const answersTo = async (count) => {
      const text = await readToEnd(await send(url, request.repeat(count - 1) + last));
      return text.split("HTTP/1.1 200").length - 1;
    };
    expect(await answersTo(1000)).toBeLessThan(1000);
    expect(await answersTo(100)).toBe(100);
  });

  test("with unfinished headers are closed, oldest first, past 4 MiB in all", async () => {
    const server = await serve();
    const partial = `GET ${version} HTTP/1.1\r\nConnection: close\r\nA: ${"a".repeat(60_000)}`;
    const sockets = [];
    while (sockets.length < 100) sockets.push((await send(server.url, partial)).resume());
    await until(() => sockets.filter((socket) => socket.destroyed).length === 31);
    sockets.at(-1).write("\r\n\r\n");
    expect(await readToEnd(sockets.at(-1))).toMatch(/^HTTP\/1.1 200/);
  });
});

describe("work", () => {
  test("of loading states is charged, and stops when the quota is spent", async () => {
    const slots = Array.from({ length: 30 }, (_, at) => 64 + at);
    const states = Object.fromEntries(slots.map((slot) => [`${slot}.ssz`, stateAt(slot).bytes]));
    const server = await serveFolder(states, quota(slots.length));
    const ask = (slot) => statusOf(server.get(`/eth/v1/beacon/states/${slot}/root`));
    const statuses = await Promise.all(slots.map(ask));
    expect(new Set(statuses)).toEqual(new Set([200, 429]));
    const loads = server.logs.filter(({ event }) => event === "state_loaded");
    expect(loads.length).toBeLessThan(20);
  });

  test("of a queue in SSZ is charged by its rows", async () => {
    const server = await serveFolder({ "a.ssz": generateState(20_000) }, quota(1000));
    const path = "/eth/v1/beacon/states/head/pending_deposits?limit=400";
    const response = await server.get(path, { Accept: "application/octet-stream" });
    // A pending deposit has 192 bytes.
    expect((await response.arrayBuffer()).byteLength).toBe(400 * 192);
    expect(remainingOf(response)).toBe(1000 - Math.ceil(400 / 24));
  });

  test("pages of a status, which skip blocks of validators, add up to its whole list", async () => {
    const server = await serveFolder({ "a.ssz": generateState(5000) }, { limits: false });
    const read = async (query) => (await server.get(`${validators}?${query}`)).json();
    const { data: all } = await read("");
    for (const status of new Set(["pending_initialized", ...all.map((row) => row.status)])) {
      const expected = all.filter((row) => row.status === status).map((row) => row.index);
      const first = `status=${status}&limit=${Math.ceil(expected.length / 7) + 1}`;
      const found = [];
      for (let query = first; query; ) {
        const { data, next_cursor: cursor } = await read(query);
        found.push(...data.map((row) => row.index));
        query = cursor && `${first}&cursor=${cursor}`;
      }
      expect(found).toEqual(expected);
    }
  });
});
