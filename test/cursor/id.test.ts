import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { expect, it } from "vitest";
import { id } from "../../ts/cursor/index.ts";

it("begins with the time in milliseconds", () => {
  const [before, made, after] = [Date.now(), id(), Date.now()];
  expect(Number(made >> 80n)).toBeGreaterThanOrEqual(before);
  expect(Number(made >> 80n)).toBeLessThanOrEqual(after);
});

// Each thread notes how many ids were finished, on all threads, before and after it made one.
const source = `
const { parentPort, workerData: { url, counters } } = require("node:worker_threads");
import(url).then(({ id }) => {
  Atomics.add(counters, 1, 1);
  while (Atomics.load(counters, 1) < 3);
  parentPort.postMessage(Array.from({ length: 20000 }, () => {
    return { began: Atomics.load(counters, 0), id: id(), ended: Atomics.add(counters, 0, 1) };
  }));
});`;

it("exceeds every id that any thread had finished", async () => {
  const url = new URL("../../dist/cursor/index.js", import.meta.url).href;
  const workerData = { url, counters: new Int32Array(new SharedArrayBuffer(8)) };
  const run = () => once(new Worker(source, { eval: true, workerData }), "message");
  const calls = (await Promise.all([run(), run(), run()])).flat(2);
  expect(new Set(calls.map((call) => call.id)).size).toBe(60_000);
  const greatest = [0n];
  for (const call of calls.sort((left, right) => left.ended - right.ended)) {
    greatest.push(call.id > greatest.at(-1) ? call.id : greatest.at(-1));
  }
  expect(calls.filter((call) => call.id <= greatest[call.began]).length).toBe(0);
  expect(id()).toBeGreaterThan(greatest.at(-1));
});
