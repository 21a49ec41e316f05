// Nothing that a caller passes to the addon may end the process, and nor may a lack of memory.

import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { compress } from "snappyjs";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { addon } from "../../ts/addon/addon.ts";
import { eraGroup } from "../support/era.ts";
import { runChild } from "./child.ts";
import { addonPath, interpose } from "./interpose.ts";

// Lodestar must be told of the preset before anything else imports it.
const { runChain } = await import("../support/lodestar-chain.ts");
const { ssz } = await import("@lodestar/types");
const { randomState, randomValue, seededRandom } = await import("../support/random-state.ts");
const { anyConfig } = await import("./exports-values.ts");
const { nextBlock } = await import("./next-block.ts");
const { registryState } = await import("../support/registry-state.ts");

const folder = mkdtempSync(join(tmpdir(), "cresset-exports-"));
afterAll(() => rmSync(folder, { recursive: true }));

const { phase0, deneb, electra, fulu, gloas } = runChain();
/** Enough to be given pages of its own, and threads. */
const large = registryState("fulu", 18_000).bytes;
const { SignedBeaconBlock } = ssz.electra;
const { SignedExecutionPayloadEnvelope: Envelope } = ssz.gloas;
const block = randomValue(SignedBeaconBlock, seededRandom(1), 2);
block.message.slot = 1;
const blockOfSlot1 = Buffer.from(SignedBeaconBlock.serialize(block));
const atSlot = (slot: number) => Buffer.from(phase0.first).fill(slot, 40, 41);
/** Sound states, on which queries run to their end, and states of noise. */
const files = {
  "state.ssz": gloas.later,
  "genesis.ssz": phase0.first,
  "deneb.ssz": deneb.later,
  "electra.ssz": electra.later,
  "noise-phase0.ssz": randomState("phase0", 1).bytes,
  "noise-gloas.ssz": randomState("gloas", 1).bytes,
  "chain.era": Buffer.concat([
    eraGroup({ state: phase0.first }),
    eraGroup({ state: atSlot(64), blocks: new Map([[1, blockOfSlot1]]), slotCount: 64 }),
  ]),
  "state.gz": gzipSync(gloas.later),
  "state.snappy": compress(gloas.later),
  "block.bin": blockOfSlot1,
  "block.json": Buffer.from(`\ufeff${JSON.stringify(SignedBeaconBlock.toJson(block))}`, "utf16le"),
  "envelope.gz": gzipSync(Envelope.serialize(randomValue(Envelope, seededRandom(1), 2))),
  "requests.json": JSON.stringify(
    Envelope.toJson(Envelope.defaultValue()).message.execution_requests,
  ),
  large,
  phase0: phase0.later,
  fulu: fulu.later,
};
for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes);
writeFileSync(join(folder, "next-block"), nextBlock(join(folder, "electra.ssz")));
copyFileSync(addonPath(), join(folder, "copy.node"));

function runSweep(script: string) {
  return runChild({ script, argument: folder, flags: ["--import", "tsx"] }).catch((cause) => {
    const [lastCall] = readFileSync(join(folder, "call.txt"), "utf8").split("\n");
    throw new Error(`${lastCall}: ${cause.signal ?? cause.code}`, { cause });
  });
}

test("every export takes wrong types, odd values, detached buffers and bad handles", async () => {
  const { faults, callCount, swept, exported } = await runSweep("exports-sweep.ts");
  expect(faults).toEqual([]);
  expect(swept.toSorted()).toEqual(exported.toSorted());
  expect(callCount).toBeGreaterThan(100 * swept.length);
}, 360_000);

test("a limiter keeps no buffer that could be detached under it", () => {
  const construct = () => new addon.Limiter({ capacity: 1 }, new Float64Array(8));
  expect(construct).toThrow("expected a shared Float64Array of length 8.");
});

test.runIf(process.platform === "linux")(
  "every export survives each failed allocation",
  async () => {
    await interpose("allocations", folder);
    const { faults, failureCount, errorCount } = await runSweep("allocations-sweep.ts");
    expect(faults).toEqual([]);
    expect(errorCount).toBeGreaterThan(500);
    // The rest were absorbed: a copy in place of a loan, fewer threads.
    expect(failureCount).toBeGreaterThan(errorCount);
  },
  360_000,
);

test.each([
  "inactivityScoreBias",
  "churnLimitQuotient",
  "churnLimitQuotientGloas",
  "consolidationChurnLimitQuotient",
])("a config whose %s is zero is refused", (name) => {
  const state = addon.State.fromBytes(gloas.later, {});
  onTestFinished(() => state.close());
  addon.configure(state, anyConfig);
  expect(() => addon.configure(state, { ...anyConfig, [name]: 0 })).toThrow("of 1 or more, got 0.");
});
