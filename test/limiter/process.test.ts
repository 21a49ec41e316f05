// The shared file's two promises: no race or crash admits more than the policy allows, and a
// process that is killed or stopped holds up no other.

import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { Limiter } from "cresset/limiter";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Random } from "../../bench/generator/random.ts";
import { scratchFile } from "./file-scratch.ts";
import { algorithms } from "./model-counts.ts";
import { startChild, startThread } from "./process-parent.ts";

const frozenAtMs = 1_700_000_000_000;
const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const several = <Item>(count: number, make: (index: number) => Promise<Item>): Promise<Item[]> =>
  Promise.all(Array.from({ length: count }, (_, index) => make(index)));

function optionsFor(limit: number) {
  return { policies: { api: { limit, window: "365d" } }, capacity: 20_000, file: scratchFile() };
}

test("four cluster workers with a limit of 10 admit 10 in all", async () => {
  const primary = await startChild("takeInCluster", optionsFor(10));
  expect(sum(await primary.run({ keyCount: 1, rounds: 10 }))).toBe(10);
});

test("counts outlast a process that never closed its limiter", async () => {
  const options = optionsFor(10);
  const first = await startChild("take", options);
  expect(await first.run({ keyCount: 1, rounds: 7 })).toBe(7);
  first.process.kill("SIGKILL");
  expect(await (await startChild("take", options)).run({ keyCount: 1, rounds: 7 })).toBe(3);
});

test("eight processes that create one file at once share it, and leave no other", async () => {
  const options = { ...optionsFor(3), capacity: 100 };
  const children = await several(8, () => startChild("take", options));
  for (let round = 0; round < 10; round++) {
    const input = { file: scratchFile(), keyCount: 10, rounds: 3 };
    expect(sum(await Promise.all(children.map((child) => child.run(input))))).toBe(30);
    expect(readdirSync(dirname(input.file))).toEqual(["limits.bin"]);
  }
});

test.each([
  ["processes", startChild],
  ["worker threads", startThread],
])("four %s that race to add the same keys give each one quota", async (_, start) => {
  const options = optionsFor(2);
  const children = await several(4, () => start("take", options));
  const counts = await Promise.all(children.map((one) => one.run({ keyCount: 20_000, rounds: 2 })));
  expect(sum(counts)).toBe(40_000);
});

test("chains that race in opposite orders charge both keys or neither", async () => {
  const policy = (limit: number) => ({ limit, window: "365d", algorithm: "fixed-window" }) as const;
  const options = { ...optionsFor(1), policies: { wide: policy(1e6), narrow: policy(30_000) } };
  const checks = ["wide", "narrow"].map((name) => ({ policy: name, key: "key" }));
  const children = await several(4, () => startChild("takeAll", options));
  const counts = await several(4, (index) =>
    children[index].run({ checks: index % 2 ? checks : checks.toReversed(), rounds: 15_000 }),
  );
  const limiter = new Limiter(options);
  onTestFinished(() => limiter.close());
  expect(sum(counts)).toBe(30_000);
  expect(limiter.peek("wide", "key").used).toBe(30_000);
  expect(limiter.peek("narrow", "key").used).toBe(30_000);
});

describe.skipIf(process.platform === "win32")("four processes on one key, under signals", () => {
  const [limit, burstSize, lastUnits] = [2 ** 30, 1000, 200_000];

  function startHammer(child: Awaited<ReturnType<typeof startChild>>) {
    const log = scratchFile("log");
    writeFileSync(log, "");
    const outcome = child.run({ log, burstSize }).catch(() => child.process.signalCode);
    return { log, outcome, signal: (name: NodeJS.Signals) => child.process.kill(name) };
  }

  /** Waits for two more bursts from each, since the first may have been under way already. */
  async function expectProgress(hammers: { log: string }[]): Promise<void> {
    const goals = hammers.map(({ log }) => statSync(log).size + 2 * 4 * burstSize);
    const isDone = () => hammers.every(({ log }, index) => statSync(log).size >= goals[index]);
    await vi.waitUntil(isDone, { interval: 1, timeout: 30_000 });
  }

  test.each(algorithms)("%s: no unit goes out twice, and nobody waits", async (algorithm) => {
    // Nothing may come back during the test, so that `remaining` numbers the units. A bucket
    // refills at once, so its clock stands still.
    const policies = { api: { limit, window: "365d", algorithm } };
    const shared = { policies, capacity: 100, file: scratchFile() };
    const isFrozen = algorithm === "token-bucket";
    const options = { ...shared, ...(isFrozen && { frozenAtMs }) };
    const random = new Random(algorithm);
    const spares = await several(4 + 4, () => startChild("hammer", options));
    const running = spares.splice(4).map(startHammer);
    const killed: typeof running = [];
    for (let round = 1; round <= 24; round++) {
      const [victim] = running.splice(random.below(4), 1);
      const isKill = round % 6 === 0;
      victim.signal(isKill ? "SIGKILL" : "SIGSTOP");
      await expectProgress(running);
      if (isKill) killed.push(victim);
      else victim.signal("SIGCONT");
      running.push(isKill ? startHammer(spares[killed.length - 1]) : victim);
      await expectProgress(running.slice(-1));
    }

    // One sleeps in the middle of a call while the rest of the quota goes, and wakes to none.
    for (const hammer of running) hammer.signal("SIGSTOP");
    const limiter = new Limiter({ ...shared, ...(isFrozen && { clock: () => frozenAtMs }) });
    onTestFinished(() => limiter.close());
    const bulk = limiter.peek("api", "hot").remaining - lastUnits;
    const { allowed, remaining: belowBulk } = limiter.check("api", "hot", bulk);
    expect(allowed).toBe(true);
    for (const hammer of running.toReversed()) {
      hammer.signal("SIGCONT");
      if (running.indexOf(hammer) <= 1) expect(await hammer.outcome).toBe("limited");
    }
    for (const { outcome } of running) expect(await outcome).toBe("limited");
    for (const { outcome } of killed) expect(await outcome).toBe("SIGKILL");

    const logs = [...running, ...killed].map(({ log }) => log);
    const loggedCount = countDistinct(logs, { limit, belowBulk, bulk });
    // A killed process takes the burst that it had not logged with it, and nothing else is lost.
    const unaccounted = limit - bulk - loggedCount;
    expect(unaccounted).toBeGreaterThanOrEqual(0);
    expect(unaccounted).toBeLessThanOrEqual(killed.length * burstSize);
  });
});

/** @throws Error if a unit went to two calls. Those from `belowBulk` on went to one in bulk. */
function countDistinct(logs: string[], { limit, belowBulk, bulk }: Record<string, number>): number {
  const seen = new Uint8Array(limit - bulk);
  let count = 0;
  for (const log of logs) {
    const bytes = readFileSync(log);
    for (let offset = 0; offset + 4 <= bytes.length; offset += 4, count++) {
      const unit = bytes.readUInt32LE(offset);
      const place = unit < belowBulk ? unit : unit - bulk;
      const isInBulk = unit >= belowBulk && place < belowBulk;
      if (isInBulk || seen[place] !== 0) throw new Error(`unit ${unit} went out twice.`);
      seen[place] = 1;
    }
  }
  return count;
}
