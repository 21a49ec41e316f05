// Reads samples/. No test writes there: a sample stands for data that users hold already.

import { readFileSync } from "node:fs";

/** The fields of each line that is no comment. */
export function readSample(name: string): string[][] {
  const lines = readFileSync(new URL(`samples/${name}.txt`, import.meta.url), "utf8").split(
    /\r?\n/,
  );
  const rows = lines.filter((line) => /^[^#]/.test(line)).map((line) => line.split(" "));
  if (rows.length === 0) throw new Error(`${name}: expected a sample, got no lines.`);
  return rows;
}
