// One reader on each of its shapes, at a tenth of its size and at the whole.

import { CressetError } from "../../ts/error.ts";
import { peakMemoryMib, readInput, writeSample } from "../harness/sample.ts";
import { type Reader, readers } from "./text-shapes.ts";

/** Processor time for a call, over at least 40 ms of them. A refusal is an answer too. */
async function millisecondsOf(read: () => unknown): Promise<number> {
  const start = process.cpuUsage();
  for (let count = 1; ; count++) {
    try {
      await read();
    } catch (error) {
      if (!(error instanceof CressetError)) throw error;
    }
    const { user, system } = process.cpuUsage(start);
    if (user + system >= 40_000) return (user + system) / 1000 / count;
  }
}

const input = readInput<{ reader: string; shape: string }>();
const { size, prepare, shapes } = readers[input.reader] as Reader;
const shape = shapes[input.shape] as (size: number) => string;

const small = prepare(shape(size / 10));
// The first rounds load and compile the code.
for (let round = 0; round < 3; round++) await millisecondsOf(small);
const tenthMs = await millisecondsOf(small);
const wholeMs = await millisecondsOf(prepare(shape(size)));
const characters = shape(size).length;
writeSample({ answers: {}, figures: { characters, tenthMs, wholeMs, peakMib: peakMemoryMib() } });
