// Checkpoint sync from end to end, and the HTTP of a download: ranges, tags and charges.

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ssz } from "@lodestar/types";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { registryState } from "../support/registry-state.ts";
import { startServer } from "../support/server.ts";
import { asSsz, bytesOf, toHex } from "../support/sync-checks.ts";

const { BeaconState, BeaconBlock, BeaconBlockBody, SignedBeaconBlock } = ssz.deneb;
const block = SignedBeaconBlock.defaultValue();
Object.assign(block.message, { slot: 318, stateRoot: new Uint8Array(32).fill(7) });
const blockBytes = SignedBeaconBlock.serialize(block);
const genesis = registryState("phase0", 20, (value) => Object.assign(value, { slot: 0 }));
const { bytes, value } = registryState("deneb", 30, (state) => {
  const { body, ...header } = block.message;
  state.slot = 320;
  state.latestBlockHeader = { ...header, bodyRoot: BeaconBlockBody.hashTreeRoot(body) };
});
const size = bytes.length;
const etag = `"${toHex(BeaconState.hashTreeRoot(value))}"`;
const statePath = "/eth/v2/debug/beacon/states/finalized";
const folder = mkdtempSync(join(tmpdir(), "cresset-download-"));
let server: Awaited<ReturnType<typeof startServer>>;

const get = (headers, path = statePath, method = "GET", { url } = server) =>
  fetch(url + path, { method, headers: { ...asSsz, ...headers } });
const expectBytes = async (response, expected) =>
  expect(Buffer.compare(await bytesOf(response), expected)).toBe(0);

async function withLimits(use) {
  const limited = await startServer([folder], { finalized: true });
  try {
    await use((headers, path, method) => get(headers, path, method, limited));
  } finally {
    await limited.close();
  }
}

beforeAll(async () => {
  writeFileSync(join(folder, "genesis.ssz"), genesis.bytes);
  writeFileSync(join(folder, "state.ssz"), bytes);
  writeFileSync(join(folder, "block.ssz"), blockBytes);
  server = await startServer([folder], { finalized: true, limits: false });
});

afterAll(async () => {
  await server?.close();
  rmSync(folder, { recursive: true });
});

describe("under the default limits", () => {
  it("a checkpoint sync gets genesis, the state and its block, three times over", () =>
    withLimits(async (get) => {
      for (let attempt = 0; attempt < 3; attempt++) {
        await expectBytes(await get({}, "/eth/v2/debug/beacon/states/genesis"), genesis.bytes);
        const response = await get();
        expect(response.headers.get("eth-consensus-version")).toBe("deneb");
        const header = BeaconState.deserialize(await bytesOf(response)).latestBlockHeader;
        const root = toHex(ssz.phase0.BeaconBlockHeader.hashTreeRoot(header));
        for (const id of [header.slot, root, "finalized"]) {
          const answer = await get({}, `/eth/v2/beacon/blocks/${id}`);
          expect(answer.status, `block ${id}`).toBe(200);
          const { message } = SignedBeaconBlock.deserialize(await bytesOf(answer));
          expect(toHex(BeaconBlock.hashTreeRoot(message))).toBe(root);
        }
      }
    }));

  it("a state comes in forty ranges", () =>
    withLimits(async (get) => {
      const step = Math.ceil(size / 40);
      const parts = [];
      for (let start = 0; start < size; start += step) {
        parts.push(await bytesOf(await get({ range: `bytes=${start}-${start + step - 1}` })));
      }
      expect(Buffer.compare(Buffer.concat(parts), bytes)).toBe(0);
    }));

  it.each([{ "if-range": '"old"' }, { accept: "application/json" }])(
    "a small range with %o, which sends it all, is charged for it all",
    (headers) =>
      withLimits(async (get) => {
        const ask = () => get({ range: "bytes=0-0", ...headers });
        const statuses = await Promise.all(
          Array.from({ length: 20 }, async () => {
            const response = await ask();
            await response.body.cancel();
            return response.status;
          }),
        );
        expect(new Set(statuses)).toEqual(new Set([200, 429]));
      }),
  );
});

describe("a state as SSZ", () => {
  it.each(["GET", "HEAD"])("has its length and root on %s", async (method) => {
    const response = await get({}, statePath, method);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      "content-type": "application/octet-stream",
      "content-length": String(size),
      "accept-ranges": "bytes",
      vary: expect.stringContaining("Accept"),
      etag,
    });
    await expectBytes(response, method === "GET" ? bytes : Buffer.alloc(0));
  });

  it.each([
    ["bytes=0-0", 0, 1],
    ["bytes=40-47", 40, 48],
    ["BYTES=100-", 100, size],
    ["bytes=-5", size - 5, size],
    [`bytes=-${size + 1}`, 0, size],
    [`bytes=${size - 1}-${"9".repeat(30)}`, size - 1, size],
  ])("gives the range %s", async (range, start, end) => {
    const response = await get({ range, "if-range": etag });
    expect(response.status).toBe(206);
    expect(response.headers.get("content-range")).toBe(`bytes ${start}-${end - 1}/${size}`);
    await expectBytes(response, bytes.subarray(start, end));
  });

  it.each([
    { range: "bytes=5-2" },
    { range: "bytes=-" },
    { range: "bytes=0-1,5-6" },
    { range: "items=0-1" },
    { range: "bytes=0-1", "if-range": '"0x00"' },
    { range: "bytes=0-1", "if-range": `W/${etag}` },
    { range: `bytes=${size}-`, "if-range": "Tue, 15 Nov 1994 08:12:31 GMT" },
    { "if-none-match": '"0x00"' },
    { "if-match": `"0x00", ${etag}` },
  ])("comes whole for %o", async (headers) => {
    const response = await get(headers);
    expect(response.status).toBe(200);
    await expectBytes(response, bytes);
  });

  it.each([`${size}-`, "-0", `${"9".repeat(400)}-`])("has no range %#", async (range) => {
    const response = await get({ range: `bytes=${range}` });
    expect(response.headers.get("content-range")).toBe(`bytes */${size}`);
    expect(await response.json()).toMatchObject({ code: 416 });
  });

  it.each([etag, `W/${etag}`, `"other", ${etag}`, "*"])("is not sent again for %s", async (tag) => {
    const response = await get({ "if-none-match": tag });
    expect([response.status, response.headers.get("etag")]).toEqual([304, etag]);
  });

  it.each(['"0x00"', `W/${etag}`])("is refused for If-Match: %s", async (tag) => {
    expect(await (await get({ "if-match": tag })).json()).toMatchObject({ code: 412 });
  });
});

it("a state as JSON has a tag of its own", async () => {
  const accept = "application/json";
  const response = await get({ accept, "if-none-match": etag }, statePath, "HEAD");
  expect(response.status).toBe(200);
  expect((await get({ accept, "if-none-match": response.headers.get("etag") })).status).toBe(304);
});

it("a block has ranges and a tag", async () => {
  const path = "/eth/v2/beacon/blocks/318";
  const response = await get({ accept: "*/*", range: "bytes=100-107" }, path);
  await expectBytes(response, blockBytes.subarray(100, 108));
  expect((await get({ "if-none-match": response.headers.get("etag") }, path)).status).toBe(304);
});

it.each([
  ["/eth/v2/debug/beacon/states/current", "*/*", 400],
  ["/eth/v2/debug/beacon/states/7", "*/*", 404],
  [statePath, "text/html", 406],
  ["/eth/v2/beacon/blocks/current", "*/*", 400],
  ["/eth/v2/beacon/blocks/319", "*/*", 404],
  ["/eth/v2/beacon/blocks/318", "text/html", 406],
  // Lighthouse asks for these before Fulu, and goes on after a 404 alone.
  [`/eth/v1/beacon/blob_sidecars/0x${"ab".repeat(32)}`, "application/json", 404],
  ["/eth/v1/node/version", asSsz.accept, 406],
])("%s for %s is %i", async (path, accept, code) => {
  const response = await get({ accept }, path);
  expect(response.status).toBe(code);
  expect(await response.json()).toEqual({ code, message: expect.any(String) });
});
