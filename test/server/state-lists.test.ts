// Paging, costs and bad input on the state routes.

import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ContainerType } from "@chainsafe/ssz";
import { getBuilderStatus, ssz } from "@lodestar/types";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { toHex } from "../support/hex.ts";
import { registryState } from "../support/registry-state.ts";
import { startServer } from "../support/server.ts";

const states = "/eth/v1/beacon/states";
const head = `${states}/head`;
const asSsz = { Accept: "application/octet-stream" };
const times = (length, make) => Array.from({ length }, (_, index) => make(index));

/** Enough active validators for two committees in a slot. */
const { value, entries, bytes } = registryState("gloas", 12_000, (state) => {
  for (const validator of state.validators.slice(3000)) {
    Object.assign(validator, { activationEpoch: 0, exitEpoch: Infinity });
  }
  state.finalizedCheckpoint.epoch = 8;
  state.proposerLookahead = times(64, (index) => 3 * index);
  state.pendingDeposits = times(700, (slot) => {
    const { pubkey, withdrawalCredentials } = state.validators[slot];
    const signature = new Uint8Array(96).fill(slot);
    return { pubkey, withdrawalCredentials, amount: 32e9 + slot, signature, slot };
  });
  state.builders = times(600, (index) => ({
    ...ssz.gloas.Builder.defaultValue(),
    pubkey: state.validators[index].pubkey,
    depositEpoch: 7 + (index % 3),
    withdrawableEpoch: index % 5 === 0 ? 20 : Infinity,
  }));
});
const keyOf = (index) => toHex(entries[index].pubkey);
const indicesOf = (rows) => rows.map(({ index }) => Number(index));

const folder = await mkdtemp(join(tmpdir(), "cresset-lists-"));
let server: Awaited<ReturnType<typeof startServer>>;

beforeAll(async () => {
  await writeFile(join(folder, "state.ssz"), bytes);
  server = await startServer([join(folder, "state.ssz")], { limits: false });
});

afterAll(async () => {
  await server?.close();
  await rm(folder, { recursive: true });
});

function ask(path, body, headers = {}, to = server) {
  return body === undefined ? to.get(path, headers) : to.post(path, body, headers);
}

async function read(path, body, to = server) {
  const response = await ask(path, body, {}, to);
  expect(response.status, path).toBe(200);
  return response.json();
}

/** Follows each Link to the end. */
async function* pagesOf(first, body, headers) {
  for (let path = first; path !== undefined; ) {
    const response = await ask(path, body, headers);
    expect(response.status).toBe(200);
    const link = /^<(.*)>; rel="next"$/.exec(response.headers.get("link") ?? "")?.[1];
    const next = link && new URL(link, response.url);
    yield { response, cursor: next?.searchParams.get("cursor") ?? null };
    path = next && next.pathname + next.search;
  }
}

async function expectRefusal(pending, code, message) {
  const response = await pending;
  expect(await response.json()).toEqual({ code, message: expect.stringMatching(message) });
  expect(response.status).toBe(code);
}

describe("pages", () => {
  it.each([
    ["validators?", 5000],
    ["validators?status=exited,pending_queued", 100],
    ["validators?id=9,2,70000&id=5,4", 2],
    ["validators?", 300, { ids: times(2500, (index) => keyOf(2 * index)), statuses: ["active"] }],
    ["validator_balances?", 4000],
    ["validator_balances?", 1, ["8", "3"]],
    ["validator_identities?", 7000, []],
    ["committees?", 30],
    ["committees?epoch=11&index=1", 5],
    ["committees?slot=319", 1],
    ["pending_deposits?", 300],
    ["proposer_lookahead?", 32],
    ["builders?", 70, { statuses: ["active", "exited"] }],
  ])("of %s, %i at a time, add up to the whole list", async (route, limit, body) => {
    const whole = await read(`${head}/${route}`, body);
    expect(whole).not.toHaveProperty("next_cursor");
    expect(whole.data.length).toBeGreaterThan(limit);
    const pages = [];
    for await (const { response, cursor } of pagesOf(`${head}/${route}&limit=${limit}`, body)) {
      const { data, next_cursor } = await response.json();
      expect(next_cursor).toBe(cursor);
      pages.push(data);
    }
    expect(pages.length).toBe(Math.ceil(whole.data.length / limit));
    expect(JSON.stringify(pages.flat())).toBe(JSON.stringify(whole.data));
  });

  it("of SSZ add up to Lodestar's bytes", async () => {
    const pages = [];
    for await (const { response } of pagesOf(
      `${head}/pending_deposits?limit=300`,
      undefined,
      asSsz,
    )) {
      expect(response.headers.get("vary")).toMatch(/\bAccept\b/);
      pages.push(Buffer.from(await response.arrayBuffer()));
    }
    const expected = ssz.electra.PendingDeposits.serialize(value.pendingDeposits);
    expect(pages.length).toBe(3);
    expect(toHex(Buffer.concat(pages))).toBe(toHex(expected));
  });

  it("end at once on an empty list", async () => {
    const page = await read(`${head}/pending_consolidations?limit=5`);
    expect(page).toMatchObject({ version: "gloas", finalized: false, next_cursor: null, data: [] });
  });

  it("hold 1,000 rows by default and 10,000 at most", async () => {
    const first = await read(`${head}/validator_balances?limit=99999999999999999999`);
    const second = await read(`${head}/validator_balances?cursor=${first.next_cursor}`);
    expect(first.data.length).toBe(10_000);
    expect(indicesOf(second.data)).toEqual(times(1000, (index) => 10_000 + index));
  });

  it("stay on their state when head moves, on any server that has it", async () => {
    const { next_cursor: cursor } = await read(`${head}/validator_balances?limit=2`);
    const later = { ...value, slot: value.slot + 1, balances: value.balances.map(() => 5) };
    const file = join(folder, "later.ssz");
    await writeFile(file, ssz.gloas.BeaconState.serialize(later));
    const [both, onlyLater] = [await startServer([folder]), await startServer([file])];
    onTestFinished(() => Promise.all([both.close(), onlyLater.close()]));
    const balanceAt = async (path) => (await read(path, undefined, both)).data[0].balance;
    const next = `validator_balances?limit=1&cursor=${cursor}`;
    expect(await balanceAt(`${head}/validator_balances?id=2`)).toBe("5");
    expect(await balanceAt(`${head}/${next}`)).toBe(String(value.balances[2]));
    expect(await balanceAt(`${states}/${value.slot}/${next}`)).toBe(String(value.balances[2]));
    await expectRefusal(both.get(`${states}/${later.slot}/${next}`), 400, /is for the state 0x/);
    await expectRefusal(both.get(`${states}/nonsense/${next}`), 400, /nonsense/);
    await expectRefusal(onlyLater.get(`${head}/${next}`), 404, /no longer served/);
  });

  it("refuse the cursor of another route or filter", async () => {
    const { next_cursor: cursor } = await read(`${head}/validators?id=1,2,3&limit=1`);
    const others = ["validators?", "validators?id=1,2", "validators?id=1,2,3&status=active"];
    for (const route of [...others, "validator_balances?id=1,2,3", "committees?"]) {
      await expectRefusal(ask(`${head}/${route}&cursor=${cursor}`), 400, /another route or filter/);
    }
    const posted = await read(`${head}/validators?cursor=${cursor}`, { ids: ["1", "2", "3"] });
    expect(indicesOf(posted.data)).toEqual([2, 3]);
  });
});

it("writes identities exactly, the far-future epoch among them", async () => {
  const type = new ContainerType(
    { index: ssz.ValidatorIndex, pubkey: ssz.BLSPubkey, activationEpoch: ssz.EpochInf },
    { jsonCase: "eth2" },
  );
  const path = `${head}/validator_identities`;
  const body = Buffer.from(await (await ask(path, [], asSsz)).arrayBuffer());
  expect(entries.some(({ activationEpoch }) => activationEpoch === Infinity)).toBe(true);
  expect(body.equals(Buffer.concat(entries.map((entry) => type.serialize(entry))))).toBe(true);
  expect((await read(path, [])).data).toEqual(entries.map((entry) => type.toJson(entry)));
});

it.each([
  ["root", 1],
  ["validators?id=1,2", 1],
  ["validators?limit=1000", 11],
  ["validators?status=active_exiting", 100],
  ["validators?status=active", 500],
  ["validator_balances", 500],
  ["validator_balances", 26, times(2500, String)],
  ["committees?slot=320", 10],
  ["committees?limit=65", 20],
  ["committees", 100],
  ["pending_deposits?limit=200", 3],
  ["pending_deposits", 100],
  ["builders", 100, {}],
])("charges %s %i", async (route, cost, body) => {
  // Nothing refills while the test runs.
  const limits = { tiers: { anonymous: { limit: 10_000, window: "300d" } } };
  const fresh = await startServer([join(folder, "state.ssz")], { limits });
  onTestFinished(() => fresh.close());
  const response = await ask(`${head}/${route}`, body, {}, fresh);
  await response.arrayBuffer();
  const quota = Number(/;q=(\d+)/.exec(response.headers.get("ratelimit-policy"))[1]);
  expect(quota - Number(/;r=(\d+)/.exec(response.headers.get("ratelimit"))[1])).toBe(cost);
});

describe("filters", () => {
  it("find thousands of keys in any order and letter case", async () => {
    const wanted = times(3500, (index) => 3 * index);
    const ids = wanted.map((index) => `0x${keyOf(index).slice(2).toUpperCase()}`).reverse();
    expect(indicesOf((await read(`${head}/validator_identities`, ids)).data)).toEqual(wanted);
  });

  it("take 100,000 ids, and drop an index that would wrap around", async () => {
    const ids = times(100_000, (index) => String(index === 0 ? 7 : 2 ** 32 + index));
    expect(indicesOf((await read(`${head}/validator_balances`, ids)).data)).toEqual([7]);
  });

  it.each(["pending", "active", "exited"])("pick the %s builders", async (status) => {
    const expected = times(600, Number).filter((index) => {
      return getBuilderStatus(value.builders[index], 8) === status;
    });
    const { data } = await read(`${head}/builders`, { statuses: [status] });
    expect(indicesOf(data)).toEqual(expected);
    expect(data[0].status).toBe(status);
  });

  it("are absent when null, empty or without a body", async () => {
    const path = `${head}/validators?limit=3`;
    for (const body of [null, {}, { ids: null, statuses: null }, { ids: [], statuses: [] }]) {
      expect(indicesOf((await read(path, body)).data)).toEqual([0, 1, 2]);
    }
    const response = await fetch(server.url + path, { method: "POST" });
    expect(indicesOf((await response.json()).data)).toEqual([0, 1, 2]);
  });
});

describe("bad input", () => {
  it.each([
    ["validators?id=-1", 400, /an index, or a public key/],
    ["validators?id=0x1234", 400, /0x1234/],
    ["validators?status=asleep", 400, /asleep/],
    ["validators?limit=-1", 400, /whole number/],
    ["validators?limit=1&limit=2", 400, /one value for limit/],
    ["validators?cursor=", 400, /cursor/i],
    ["validators?cursor=%00%ff", 400, /cursor/i],
    ["validators/1.5", 400, /1\.5/],
    ["validators/4294967296", 404, /4294967296/],
    ["randao?epoch=", 400, /epoch/],
    ["randao?epoch=18446744073709551616", 400, /2\^53/],
    ["committees?slot=1e3", 400, /slot/],
    ["committees?slot=9007199254740991&limit=1", 400, /slot|epoch/],
    ["committees?epoch=3&limit=1", 400, /epoch/],
    ["sync_committees", 500, /no validator has/],
  ])("GET %s is %i", (route, code, message) =>
    expectRefusal(ask(`${head}/${route}`), code, message),
  );

  it.each([
    ["validators", ["1"], /an object with ids/],
    ["validators", { id: ["1"] }, /only the keys ids and statuses, got "id"/],
    ["validators", { ids: "1" }, /a list/],
    ["validators", { ids: [null] }, /got null/],
    ["validators", { ids: [["1"]] }, /got a list/],
    ["validators", { statuses: [{}] }, /a status/],
    ["validator_balances", { ids: ["1"] }, /a list/],
    ["validator_identities", times(100_001, String), /at most 100000 ids, got a list of 100001/],
    ["builders", { statuses: ["active_ongoing"] }, /pending, active, exited/],
  ])("POST %s, case %#, is 400", (route, body, message) =>
    expectRefusal(ask(`${head}/${route}`, body), 400, message),
  );

  it.each(["validators", "validator_balances"])(
    "GET %s takes 64 keys or 600 indices, and not 10,001",
    async (route) => {
      const path = `${head}/${route}?${times(64, (index) => `id=${keyOf(index)}`).join("&")}`;
      expect((await read(path)).data.length).toBe(64);
      const indices = times(600, String);
      const { data } = await read(`${head}/${route}?id=${indices}`);
      expect(data.map(({ index }) => index)).toEqual(indices);
      const tooMany = ask(`${head}/${route}?id=${times(10_001, () => 1)}`);
      await expectRefusal(tooMany, 414, /at most 10000 ids in a query, got 10001/);
    },
  );

  it.each(["root", "validators", "committees"])("%s has no SSZ", (route) =>
    expectRefusal(ask(`${head}/${route}`, undefined, asSsz), 406, /application\/json/),
  );
});
