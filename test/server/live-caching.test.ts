// Which answers a cache may keep for good.

import { expect, it } from "vitest";
import { stateAt } from "../support/state-folder.ts";
import { asSsz, rootPath, serveFiles } from "./folder-server.ts";

const state = stateAt(64);
const files = { "state.ssz": state.bytes, "genesis.ssz": stateAt(0).bytes };
const forever = "max-age=31536000, immutable";
const ruleOf = async (pending) => (await pending).headers.get("cache-control");

it("lets caches keep a final answer only under an id that cannot move", async () => {
  const server = await serveFiles(files, { finalized: true, cors: "https://example.org" });
  for (const id of [64, state.root, "genesis"]) {
    const { headers } = await server.get(rootPath(id));
    expect(headers.get("cache-control")).toBe(`public, ${forever}`);
    expect(headers.get("vary")).toBe("Accept, Origin");
  }
  const base = "/eth/v1/beacon/states/64";
  const others = [
    ...["head", "finalized", 65].map((id) => server.get(rootPath(id))),
    server.get(`${base}/validators/9`),
    server.get("/eth/v1/node/syncing"),
    server.post(`${base}/validator_balances`, []),
  ];
  expect(await Promise.all(others.map(ruleOf))).toEqual(others.map(() => "no-cache"));
});

it("marks a download, a range of it and its 304 alike", async () => {
  const server = await serveFiles(files, { finalized: true });
  const cases = [{}, { range: "bytes=0-9" }, { "if-none-match": `"${state.root}"` }];
  for (const [place, extra] of cases.entries()) {
    const response = await server.get("/eth/v2/debug/beacon/states/64", { ...asSsz, ...extra });
    expect(response.status).toBe([200, 206, 304][place]);
    expect(await ruleOf(response)).toBe(`public, ${forever}`);
    expect(response.headers.get("vary")).toBe("Accept");
  }
});

it("keeps nothing that is not final yet, even by root", async () => {
  const server = await serveFiles(files);
  for (const id of [64, state.root])
    expect(await ruleOf(server.get(rootPath(id)))).toBe("no-cache");
});

it("keeps a client's quota, and what it sent a key for, out of shared caches", async () => {
  const server = await serveFiles(files, { finalized: true, limits: {} });
  const anonymous = await server.get(rootPath(64));
  expect(anonymous.headers.has("ratelimit")).toBe(true);
  expect(await ruleOf(anonymous)).toBe(`private="RateLimit, RateLimit-Policy", ${forever}`);
  for (const headers of [{ "x-api-key": "k" }, { authorization: "Bearer k" }]) {
    expect(await ruleOf(server.get(rootPath(64), headers))).toBe(`private, ${forever}`);
  }
});
