// The client of a node, against a stand-in that misbehaves.

import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { NodeClient } from "../../ts/state/node/client.ts";
import { EventParser } from "../../ts/state/node/events.ts";
import { StandInNode } from "../support/stand-in-node.ts";

const bytes = Buffer.from("the bytes of a state");

async function start(fault?) {
  const node = await StandInNode.start();
  onTestFinished(() => node.close());
  node.addState(bytes, "head");
  node.fault = fault && ((path, response, request) => fault(response, request, path) !== false);
  return node;
}

const failure = (pending) =>
  pending.then(
    () => expect.unreachable(),
    (error) => error,
  );
const withKeys = (node) =>
  new NodeClient(`${node.url.replace("//", "//me:SECRET-pass@")}/SECRET-path?key=SECRET-query`, {
    headers: { "x-key": "SECRET-header" },
    timeout: 300,
    retry: false,
  });

function drip(response) {
  const timer = setInterval(() => response.write("x"), 10);
  response.on("close", () => clearInterval(timer));
}

test("keys go where they were put", async () => {
  const node = await start();
  expect(Buffer.from((await withKeys(node).state("head")).body.bytes)).toEqual(bytes);
  const [{ url, headers }] = node.requests;
  expect(url).toBe("/SECRET-path/eth/v2/debug/beacon/states/head?key=SECRET-query");
  expect(headers["x-key"]).toBe("SECRET-header");
  expect(headers.authorization).toBe(`Basic ${btoa("me:SECRET-pass")}`);
  expect(inspect(withKeys(node)) + withKeys(node).label).not.toContain("SECRET");
});

const echo =
  (status) =>
  (response, { url }) =>
    response.writeHead(status).end(JSON.stringify({ message: url }));
const redirect = (location) => (response) => response.writeHead(302, { location }).end();

test.each([
  ["a stall", () => {}, "node_unavailable", /timed out/],
  ["a drip", drip, "node_unavailable", /timed out/],
  ["a cut", (out) => out.write("x", () => out.destroy()), "node_unavailable", /cut off/],
  ["a page", (out) => out.end("\n<!DOCTYPE html>SECRET"), "invalid_answer", /HTML/],
  ["500", echo(500), "node_unavailable", /500/],
  ["404", echo(404), "url_not_found", /404/],
  ["401", echo(401), "node_refused", /key/],
  ["206", echo(206), "node_refused", /206/],
  ["a loop", redirect("/again"), "node_refused", /5 times/],
  ["a redirect to a file", redirect("file:///state.ssz"), "node_refused", /less safe/],
  ["too much", (out) => out.end(Buffer.alloc(2 ** 20 + 1)), "too_large", /1,048,577/],
  [
    "a gzip bomb",
    (out) => out.setHeader("content-encoding", "gzip").end(gzipSync(Buffer.alloc(2 ** 23))),
    "too_large",
    /got more/,
  ],
])("%s is an error that shows no key", async (_, fault, code, message) => {
  const error = await failure(withKeys(await start(fault)).state("head", { maxSize: 2 ** 20 }));
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
  expect(inspect(error)).not.toContain("SECRET");
});

test("a malformed URL or header is not repeated", () => {
  const refused = /^(?!.*SECRET).*expected/;
  expect(() => new NodeClient("http://SECRET:port")).toThrow(refused);
  expect(() => new NodeClient("http://127.0.0.1", { headers: { a: "SECRET\nx" } })).toThrow(
    refused,
  );
});

test("another origin gets no key", async () => {
  const other = await start();
  const route = `${other.url}/eth/v2/debug/beacon/states/head`;
  await withKeys(await start(redirect(route))).state("head");
  expect(inspect(other.requests[0].headers)).not.toMatch(/SECRET|Basic/);
  const passing = await start((response, { url }) => redirect(other.url + url)(response));
  expect((await failure(withKeys(passing).state("head"))).code).toBe("node_refused");
  expect(other.requests).toHaveLength(1);
});

test("a 500 is tried again, and a 429 after its Retry-After", async () => {
  const times = [];
  const node = await start((response) => {
    const status = [500, 429][times.push(performance.now()) - 1];
    return status
      ? response.writeHead(status, status === 429 ? { "retry-after": 1 } : {}).end()
      : false;
  });
  await new NodeClient(node.url).state("head");
  expect(times[2] - times[1]).toBeGreaterThanOrEqual(1000);
});

test("a wait of an hour is refused, and a signal ends a shorter one", async () => {
  const asking = (wait) => start((out) => out.writeHead(429, { "retry-after": wait }).end());
  const hour = await asking(new Date(Date.now() + 3_600_000).toUTCString());
  await expect(new NodeClient(hour.url).state("head")).rejects.toThrow(/wait of 3\d{3} s/);
  const client = new NodeClient((await asking(200)).url, { signal: AbortSignal.timeout(100) });
  expect((await failure(client.state("head"))).name).toBe("TimeoutError");
});

test("a large body of unknown length arrives whole", async () => {
  const large = Buffer.alloc(40 * 2 ** 20, "0123456789abc");
  const node = await start((response) => response.write(large, () => response.end()) || true);
  const { body } = await new NodeClient(node.url).state("head");
  expect(large.equals(body.bytes)).toBe(true);
});

test("a block's fork and flags come from headers, or from its JSON", async () => {
  const envelope = { version: "fulu", execution_optimistic: true, finalized: false };
  const headers = { "eth-consensus-version": "FULU", "eth-execution-optimistic": "true" };
  const node = await start((out, _, path) =>
    path.endsWith("1") ? out.end(JSON.stringify(envelope)) : out.writeHead(200, headers).end("d"),
  );
  const [client, said] = [new NodeClient(node.url), { fork: "fulu", executionOptimistic: true }];
  expect(await client.block(1)).toMatchObject({ ...said, finalized: false });
  expect(await client.block(2)).toMatchObject({ ...said, finalized: undefined });
});

describe("events", () => {
  test("are the same however the stream is cut", () => {
    const stream = Buffer.from(":hi\r\nevent: head\r\ndata: é\r\ndata:b\r\n\r\ndata\r\rdata: cut");
    for (let cut = 0; cut <= stream.length; cut++) {
      const parser = new EventParser("node");
      expect([
        ...parser.push(stream.subarray(0, cut)),
        ...parser.push(stream.subarray(cut)),
      ]).toEqual([
        { event: "head", data: "é\nb" },
        { event: "message", data: "" },
      ]);
    }
  });

  test("arrive as they are sent, and leaving ends the connection", async () => {
    const node = await start();
    const events = new NodeClient(node.url).events(["head", "block"]);
    const first = events.next();
    await vi.waitFor(() => expect(node.listeners.size).toBe(1));
    node.emit("head", { slot: "5" });
    expect((await first).value).toEqual({ event: "head", data: '{"slot":"5"}' });
    expect(node.requests[0].url).toBe("/eth/v1/events?topics=head,block");
    await events.return();
    await vi.waitFor(() => expect(node.listeners.size).toBe(0));
  });

  test.each([
    ["silence", (out) => out.flushHeaders(), "node_unavailable"],
    ["a line that drips", drip, "node_unavailable"],
    ["a long line", (out) => out.end("x".repeat(2 ** 21)), "too_large"],
    ["a long event", (out) => out.end(`data:${"x".repeat(999)}\n`.repeat(2000)), "too_large"],
    ["a page", (out) => out.setHeader("content-type", "text/html").end(), "invalid_answer"],
  ])("%s is an error", async (_, fault, code) => {
    const node = await start(
      (out) => void fault(out.setHeader("content-type", "text/event-stream")),
    );
    const stallMs = code === "node_unavailable" ? 150 : 5000;
    const events = new NodeClient(node.url).events(["head"], { stallMs });
    expect((await failure(events.next())).code).toBe(code);
  });
});
