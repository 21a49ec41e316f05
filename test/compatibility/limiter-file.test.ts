// Processes of different releases share a file, so each must both read and write as the sample is.

import { readFileSync, writeFileSync } from "node:fs";
import { Limiter } from "cresset/limiter";
import { expect, test } from "vitest";
import { scratchFile } from "../limiter/file-scratch.ts";
import { expectHistory, policies, writeHistory } from "./history.ts";
import { readSample } from "./samples.ts";

const rows = readSample("limiter-file-1");
const rowSize = 16;
const headerSize = 64;

function sampleBytes(): Buffer {
  const bytes = Buffer.alloc(Number(rows.at(-1)[0]) + rowSize);
  for (const [offset, hex] of rows) bytes.write(hex, Number(offset), "hex");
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
