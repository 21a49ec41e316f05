// Processes of different releases share a file, so each must both read and write as the sample is.

import { readFileSync, writeFileSync } from "node:fs";
import { Limiter } from "cresset/limiter";
import { describe, expect, test } from "vitest";
import { scratchFile } from "../limiter/file-scratch.ts";
import { expectHistory, policies, writeHistory } from "./history.ts";
import { readSample } from "./samples.ts";

const rows = readSample("limiter-file-1");
const rowSize = 16;
const headerSize = 64;

function sampleBytes(sample = rows): Buffer {
  const bytes = Buffer.alloc(Number(sample.at(-1)[0]) + rowSize);
  for (const [offset, hex] of sample) bytes.write(hex, Number(offset), "hex");
  return bytes;
}

function rowsOf(bytes: Buffer): string[][] {
  const all = bytes.toString("hex").match(new RegExp(`.{1,${2 * rowSize}}`, "g"));
  const numbered = all.map((hex, index) => [String(index * rowSize), hex]);
  return numbered.filter(([, hex], index) => /[^0]/.test(hex) || index === all.length - 1);
}

test("a file of version 1 keeps its counts and blocks", async () => {
  const file = scratchFile();
  writeFileSync(file, sampleBytes());
  await expectHistory((clock) => new Limiter({ policies, file, clock }));
});

test("the same calls under the same secret write the same file", async () => {
  const file = scratchFile();
  writeFileSync(file, sampleBytes().fill(0, headerSize));
  await writeHistory((clock) => new Limiter({ policies, file, clock }));
  expect(rowsOf(readFileSync(file))).toEqual(rows);
});

test("a new file has the sample's size, magic text, version and capacity", () => {
  const file = scratchFile();
  new Limiter({ policies, file, capacity: 100 }).close();
  const [made, sample] = [readFileSync(file), sampleBytes()];
  expect([made.length, made.subarray(0, 32)]).toEqual([sample.length, sample.subarray(0, 32)]);
});

describe("counts that say themselves when they lapse", () => {
  const sample = readSample("limiter-file-1-codes");
  const startMs = Date.UTC(2026, 1, 27, 12);
  const later = {
    own: { limit: 1_000_000, window: "1h" },
    month: { limit: 100, window: "month", timeZone: "Asia/Tokyo" },
    displaced: { limit: 100, window: "1h", algorithm: "sliding-window" },
  } as const;

  test("are read, and kept for as long as they are in use", () => {
    const file = scratchFile();
    writeFileSync(file, sampleBytes(sample));
    const limiter = new Limiter({ policies: later, file, clock: () => startMs + 1_800_000 });
    expect(limiter.stats().keys).toBe(3);
    expect(limiter.peek("own", "key", { limit: 10 }).used).toBe(8 - 5);
    expect(limiter.peek("displaced", "key").used).toBe(60);
    // March begins in Tokyo at 15:00 UTC on the 28th.
    expect(limiter.peek("month", "key")).toMatchObject({ used: 70, resetMs: 26.5 * 3_600_000 });
    limiter.close();
  });

  test("are written the same again", () => {
    const [file, clock] = [scratchFile(), () => startMs];
    writeFileSync(file, sampleBytes(sample).fill(0, headerSize));
    const limiter = new Limiter({ policies: later, file, clock });
    limiter.check("own", "key", { cost: 8, limit: 10 });
    limiter.check("month", "key", 70);
    limiter.check("displaced", "key", 60);
    limiter.close();
    for (const window of [1, 2]) {
      new Limiter({ policies: { displaced: { limit: 1, window } }, file, clock }).close();
    }
    expect(rowsOf(readFileSync(file))).toEqual(sample);
  });
});
