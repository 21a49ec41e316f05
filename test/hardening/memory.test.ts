import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ssz } from "@lodestar/types";
import { afterAll, expect, test } from "vitest";
import { registryState } from "../support/registry-state.ts";
import { runChild } from "./child.ts";
import { interpose } from "./interpose.ts";

const folder = mkdtempSync(join(tmpdir(), "cresset-memory-"));
afterAll(() => rmSync(folder, { recursive: true }));

const { bytes, value } = registryState("fulu", 1000);
const stateMib = bytes.length / 2 ** 20;
const roots = [Buffer.from(ssz.fulu.BeaconState.hashTreeRoot(value)).toString("hex")];
const path = join(folder, "state.ssz");
writeFileSync(path, bytes);

function runRounds(options: object, environment: NodeJS.ProcessEnv = {}) {
  // V8 would otherwise go on widening its young generation, which is no leak.
  const flags = ["--max-semi-space-size=1"];
  const argument = JSON.stringify({ path, ...options });
  return runChild({ script: "memory-rounds.js", argument, flags, environment });
}

test("1,000 rounds of open, hash and close leave memory flat", async () => {
  const result = await runRounds({ roundCount: 1000 });
  expect(result).toMatchObject({ roots, fileGrowth: 0 });
  expect(result.growthMib).toBeLessThan(3 * stateMib);
});

test("30,000 rounds of processSlots and close that never yield leave memory flat", async () => {
  const flags = ["--max-semi-space-size=1"];
  const result = await runChild({ script: "unyielding-rounds.js", argument: path, flags });
  expect(result.growthMib).toBeLessThan(stateMib);
});

test("it is close that frees a state, with no help from the collector", async () => {
  const [open, closed] = await Promise.all(
    [true, false].map((keepOpen) => runRounds({ roundCount: 30, keepViews: true, keepOpen })),
  );
  expect(open.growthMib).toBeGreaterThan(15 * stateMib);
  expect(closed.growthMib).toBeLessThan(5 * stateMib);
});

test.runIf(process.platform === "linux")(
  "without external buffers, results are copies",
  async () => {
    const { shim, addon } = await interpose("sandbox", folder);
    const environment = { LD_PRELOAD: shim, CRESSET_ADDON: addon };
    const result = await runRounds({ roundCount: 100, serialize: true }, environment);
    expect(result.roots).toEqual(roots);
    expect(result.stderr.match(/denied/g).length).toBeGreaterThanOrEqual(100);
    // The allocator may keep the room of copies that waited together for the collector.
    expect(result.growthMib).toBeLessThan(50 * stateMib);
  },
);
