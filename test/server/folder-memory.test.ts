// The budget, and how long a state stays open.

import { expect, test } from "vitest";
import { stateAt } from "../support/state-folder.ts";
import { openFolder } from "./folder-fixture.ts";

const states = [1, 2, 3, 4, 5].map((slot) => stateAt(slot));
const files = Object.fromEntries(states.map(({ bytes }, index) => [index, bytes]));
const roomFor = (count) => ({ memoryBudget: Math.ceil(count * 1.5 * states[0].bytes.length) + 2 });

test("a state is loaded once however many ask", async () => {
  const { source } = await openFolder(files);
  const leases = await Promise.all(Array.from({ length: 50 }, () => source.lend("2")));
  expect(new Set(leases.map(({ state }) => state)).size).toBe(1);
  expect(source.stats().loads).toBe(2);
});

test("the least recently used state goes, and never the head or one that is leased", async () => {
  const { source, rootOf } = await openFolder(files, roomFor(4));
  const [held, idle, recent] = await Promise.all(["1", "2", "3"].map((id) => source.lend(id)));
  const again = await source.lend("1");
  again.release();
  again.release();
  idle.release();
  recent.release();
  await rootOf("4");
  expect([held, idle, recent].map(({ state }) => state.closed)).toEqual([false, true, false]);
  expect(source.stats()).toMatchObject({ loaded: 4, evictions: 1 });
  expect(source.stats().bytes).toBeLessThanOrEqual(source.stats().budget);
});

test("with room for one, many requests take turns", async () => {
  const { rootOf } = await openFolder(files, roomFor(1));
  const roots = await Promise.all(states.map(({ value }) => rootOf(String(value.slot))));
  expect(roots).toEqual(states.map(({ root }) => root));
});

test("a budget full of leases refuses, until one is released", async () => {
  const { source, rootOf } = await openFolder(files, roomFor(1));
  const held = await source.lend("head");
  await expect(source.lend("1")).rejects.toMatchObject({ code: "over_budget" });
  const waiting = rootOf("1");
  held.release();
  expect(await waiting).toBe(states[0].root);
});

test("a state larger than the budget is refused, and does not hide the others' roots", async () => {
  const large = stateAt(4, { balances: Array(20_000).fill(1) });
  const { source, rootOf, logs } = await openFolder({ ...files, 3: large.bytes }, roomFor(2));
  expect(await rootOf(states[0].root)).toBe(states[0].root);
  const refusal = { code: "over_budget", message: expect.stringContaining("--memory") };
  await expect(source.lend("4")).rejects.toMatchObject(refusal);
  expect(logs.filter(({ event }) => event === "state_over_budget")).toHaveLength(1);
});

test("a request that leaves holds nothing, and does not fail those who stay", async () => {
  const { source } = await openFolder(files, roomFor(1));
  const held = await source.lend("head");
  const leaving = new AbortController();
  const left = ["1", "2"].map((id) => source.lend(id, leaving.signal).catch((error) => error));
  const staying = source.lend("1");
  await new Promise(setImmediate);
  leaving.abort();
  expect(await Promise.all(left)).toEqual([leaving.signal.reason, leaving.signal.reason]);
  held.release();
  (await staying).release();
  await source.close();
  expect(source.stats()).toMatchObject({ loads: 2, loaded: 0, bytes: 0 });
});

test("unknown roots hash each state once, and no more", async () => {
  const { source } = await openFolder(files, roomFor(1));
  for (const digit of "abc") {
    const absent = source.lend(`0x${digit.repeat(64)}`);
    await expect(absent).rejects.toMatchObject({ code: "state_not_found" });
  }
  expect(source.stats().loads).toBe(5);
});

test("closing leaves a leased state open until its release", async () => {
  const { source } = await openFolder(files);
  const { state, release } = await source.lend("head");
  await source.close();
  expect(state.slot).toBe(5);
  release();
  expect(state.closed).toBe(true);
  await expect(source.lend("head")).rejects.toMatchObject({ code: "closed" });
});
