// The budget, and how long a state stays open.

import { expect, test } from "vitest";
import { stateAt } from "../support/state-folder.ts";
import { openLibrary } from "./library-fixture.ts";

const states = [1, 2, 3, 4, 5].map((slot) => stateAt(slot));
const files = Object.fromEntries(states.map(({ bytes }, index) => [index, bytes]));
const roomFor = (count) => ({ memoryBudget: Math.ceil(count * 1.5 * states[0].bytes.length) + 2 });

test("a state is loaded once however many ask", async () => {
  const { library } = await openLibrary(files);
  const leases = await Promise.all(Array.from({ length: 50 }, () => library.acquire("2")));
  expect(new Set(leases.map(({ state }) => state)).size).toBe(1);
  expect(library.stats().loads).toBe(2);
});

test("the least recently used state goes, and never the head or one that is leased", async () => {
  const { library, rootOf } = await openLibrary(files, roomFor(4));
  const [held, idle, recent] = await Promise.all(["1", "2", "3"].map((id) => library.acquire(id)));
  const again = await library.acquire("1");
  again.release();
  again.release();
  idle.release();
  recent.release();
  await rootOf("4");
  expect([held, idle, recent].map(({ state }) => state.closed)).toEqual([false, true, false]);
  expect(library.stats()).toMatchObject({ loaded: 4, evictions: 1 });
  expect(library.stats().bytes).toBeLessThanOrEqual(library.stats().budget);
});

test("with room for one, many requests take turns", async () => {
  const { rootOf } = await openLibrary(files, roomFor(1));
  const roots = await Promise.all(states.map(({ value }) => rootOf(String(value.slot))));
  expect(roots).toEqual(states.map(({ root }) => root));
});

test("a budget full of leases refuses, until one is released", async () => {
  const { library, rootOf } = await openLibrary(files, roomFor(1));
  const held = await library.acquire("head");
  await expect(library.acquire("1")).rejects.toMatchObject({ code: "over_budget" });
  const waiting = rootOf("1");
  held.release();
  expect(await waiting).toBe(states[0].root);
});

test("a state larger than the budget is refused, and does not hide the others' roots", async () => {
  const large = stateAt(4, { balances: Array(20_000).fill(1) });
  const { library, rootOf, logs } = await openLibrary({ ...files, 3: large.bytes }, roomFor(2));
  expect(await rootOf(states[0].root)).toBe(states[0].root);
  const refusal = { code: "over_budget", message: expect.stringContaining("--memory") };
  await expect(library.acquire("4")).rejects.toMatchObject(refusal);
  expect(logs.filter(({ event }) => event === "state_over_budget")).toHaveLength(1);
});

test("a request that leaves holds nothing, and does not fail those who stay", async () => {
  const { library } = await openLibrary(files, roomFor(1));
  const held = await library.acquire("head");
  const leaving = new AbortController();
  const left = ["1", "2"].map((id) => library.acquire(id, leaving.signal).catch((error) => error));
  const staying = library.acquire("1");
  await new Promise(setImmediate);
  leaving.abort();
  expect(await Promise.all(left)).toEqual([leaving.signal.reason, leaving.signal.reason]);
  held.release();
  (await staying).release();
  await library.close();
  expect(library.stats()).toMatchObject({ loads: 2, loaded: 0, bytes: 0 });
});

test("unknown roots hash each state once, and no more", async () => {
  const { library } = await openLibrary(files, roomFor(1));
  for (const digit of "abc") {
    const absent = library.acquire(`0x${digit.repeat(64)}`);
    await expect(absent).rejects.toMatchObject({ code: "state_not_found" });
  }
  expect(library.stats().loads).toBe(5);
});

test("closing leaves a leased state open until its release", async () => {
  const { library } = await openLibrary(files);
  const { state, release } = await library.acquire("head");
  await library.close();
  expect(state.slot).toBe(5);
  release();
  expect(state.closed).toBe(true);
  await expect(library.acquire("head")).rejects.toMatchObject({ code: "closed" });
});
