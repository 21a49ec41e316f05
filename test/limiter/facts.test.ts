// The facts about shared files and floods of keys are in the process, file and capacity tests.

import { join } from "node:path";
import { Limiter } from "cresset/limiter";
import { describe, expect, test } from "vitest";
import { zig } from "../../scripts/run.ts";
import { describeFacts } from "./facts-suite.ts";
import { scratchFile } from "./file-scratch.ts";
import { startChild } from "./process-parent.ts";

describeFacts((options) => new Limiter({ ...options, capacity: 100 }));

describe.runIf(process.platform === "linux")("the wall clock, shifted by LD_PRELOAD", () => {
  test("steps 11 s either way, and nothing changes", async () => {
    const shim = scratchFile("wall-clock.so");
    const source = join(import.meta.dirname, "facts-wall-clock.c");
    await zig("cc", "-shared", "-nostdlib", "-O2", "-o", shim, source);
    const options = { policies: { api: { limit: 1, window: "10s" } }, capacity: 100 };
    for (const file of [undefined, scratchFile()]) {
      const child = await startChild("stepWallClock", { ...options, file }, { LD_PRELOAD: shim });
      const readings = await child.run([11, -11]);
      expect(readings).toMatchObject([{ shiftSeconds: 11 }, { shiftSeconds: -11 }]);
      for (const { decision, elapsedMs } of readings) {
        expect(decision.reason).toBe("limited");
        expect(decision.retryAfterMs).toBeLessThanOrEqual(10_000);
        expect(decision.retryAfterMs).toBeGreaterThan(10_000 - elapsedMs - 50);
      }
    }
  });
});
