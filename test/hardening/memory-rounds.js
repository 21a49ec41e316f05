// Opens, hashes and closes a state again and again, and prints how the process grew. Two batches
// come first and are left out: in them the allocator and the compiler find their size.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { BeaconStateView } from "../../dist/state/index.js";

const { path, roundCount, keepOpen, keepViews, serialize } = JSON.parse(process.argv[2]);
const bytes = readFileSync(path);
const openers = [
  () => BeaconStateView.open(path),
  () => BeaconStateView.open(path, { mapped: true }),
  () => BeaconStateView.createFromBytes(bytes),
];
const roots = new Set();
const kept = [];

async function runRounds(count) {
  for (let round = 0; round < count; round++) {
    const state = await openers[round % openers.length]();
    const root = round % 2 === 0 ? state.hashTreeRoot() : await state.hashTreeRootAsync();
    roots.add(Buffer.from(root).toString("hex"));
    if (serialize) {
      const copy = round % 2 === 0 ? state.serialize() : await state.serializeAsync();
      if (!bytes.equals(copy)) throw new Error(`round ${round} serialized other bytes.`);
    }
    if (!keepOpen) state.close();
    if (keepViews) kept.push(state);
  }
}

async function measure() {
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc();
    await setImmediate();
  }
  const files = existsSync("/proc/self/fd") ? readdirSync("/proc/self/fd").length : 0;
  return { mib: process.memoryUsage.rss() / 2 ** 20, files };
}

async function runBatches(count) {
  let last;
  for (let batch = 0; batch < count; batch++) {
    await runRounds(roundCount / 10);
    last = await measure();
  }
  return last;
}

const before = await runBatches(2);
const after = await runBatches(10);
const growth = { growthMib: after.mib - before.mib, fileGrowth: after.files - before.files };
console.log(JSON.stringify({ ...growth, roots: [...roots] }));
