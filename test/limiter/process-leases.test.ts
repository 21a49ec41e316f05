// The shared file's two promises, for leases: processes are stopped and killed in mid-call.

import { statSync, writeFileSync } from "node:fs";
import { Limiter } from "cresset/limiter";
import { expect, onTestFinished, test, vi } from "vitest";
import { Random } from "../../bench/generator/random.ts";
import { scratchFile } from "./file-scratch.ts";
import { startChild, startThread } from "./process-parent.ts";

const frozenAtMs = 1_700_000_000_000;
const optionsFor = (concurrency) => ({
  policies: { jobs: { concurrency, lease: 1000 } },
  capacity: 100,
  file: scratchFile(),
});

test("threads that race for two slots are never three inside", async () => {
  const options = { ...optionsFor(2), frozenAtMs };
  const threads = await Promise.all([0, 1, 2, 3].map(() => startThread("crowd", options)));
  const inside = new Int32Array(new SharedArrayBuffer(4));
  const mosts = await Promise.all(threads.map((one) => one.run({ inside, rounds: 20_000 })));
  expect(Math.max(...mosts)).toBe(2);
});

test.skipIf(process.platform === "win32")(
  "a stopped or killed process keeps one slot at most, until its lease expires",
  async () => {
    const [limit, killCount] = [8, 3];
    const options = optionsFor(limit);
    let nowMs = frozenAtMs;
    const limiter = new Limiter({ ...options, clock: () => nowMs });
    onTestFinished(() => limiter.close());
    const takeAll = () =>
      Array.from({ length: limit + 1 }, () => limiter.acquire("jobs", "hot")).filter(
        ({ allowed }) => allowed,
      );
    const starts = Array.from({ length: killCount + 1 }, async () => {
      const [child, log] = [await startChild("churn", { ...options, frozenAtMs }), scratchFile()];
      writeFileSync(log, "");
      child.run({ log }).catch(() => {});
      return { log, signal: (name) => child.process.kill(name) };
    });
    const running = await Promise.all(starts);
    const expectProgress = async (children) => {
      const goals = children.map(({ log }) => statSync(log).size + 2);
      const isDone = () => children.every(({ log }, index) => statSync(log).size >= goals[index]);
      await vi.waitUntil(isDone, { interval: 1, timeout: 30_000 });
    };
    await expectProgress(running);

    const random = new Random("leases");
    for (let round = 1; round <= 6 * killCount; round++) {
      const [victim] = running.splice(random.below(running.length), 1);
      const isKill = round % 6 === 0;
      victim.signal(isKill ? "SIGKILL" : "SIGSTOP");
      await expectProgress(running);
      // Every lease expires under its holder, which then goes on with a stale one.
      nowMs += 1000;
      const held = takeAll();
      expect(held.length).toBeGreaterThanOrEqual(limit - running.length - 1);
      expect(held.length).toBeLessThanOrEqual(limit);
      if (!isKill) running.push(victim);
      if (!isKill) victim.signal("SIGCONT");
      await expectProgress(running);
      for (const lease of held) expect(lease.renew()).toBe(true);
      for (const lease of held) lease.release();
    }

    running[0].signal("SIGKILL");
    await vi.waitUntil(() => {
      nowMs += 1000;
      return takeAll().length === limit;
    });
  },
);
