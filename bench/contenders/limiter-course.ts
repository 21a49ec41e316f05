// The course that every contender of the limiter suite runs: checks of keys in a scattered order,
// each key a string built for its call, as a server would build it from a request.

import type { Sample } from "../harness/sample.ts";

export type CourseInput = { keyCount: number; durationMs: number };

/** Checks the keys of `count` calls from call `first` on, and says how many were allowed. */
export type Lap = (first: number, count: number) => number | Promise<number>;

/**
 * Nobody reaches this limit, since a denial costs rate-limiter-flexible a rejected promise. A unit
 * takes 17 seconds to come back, so cresset too must hold every key throughout.
 */
export const policy = { limit: 100_000, window: 20 * 86_400_000 };

export const lapSize = 1000;

/** A prime stride visits every key once in `keyCount` calls, and no two neighbours in a row. */
export function keyOf(call: number, keyCount: number): string {
  const index = (((call % keyCount) * 611_953) % keyCount) | 0;
  return `10.${index >>> 16}.${(index >>> 8) & 255}.${index & 255}`;
}

/** Adds every key, then times calls to keys that are there. Node must have `--expose-gc`. */
export async function runCourse(input: CourseInput, open: () => Lap): Promise<Sample> {
  const emptyBytes = await settledBytes(input);
  const lap = open();
  for (let call = 0; call < input.keyCount; call += lapSize) await lap(call, lapSize);
  const bytesPerKey = ((await settledBytes(input)) - emptyBytes) / input.keyCount;
  await runLaps(lap, input.durationMs / 2);
  const start = performance.now();
  const callCount = await runLaps(lap, input.durationMs);
  const nanoseconds = ((performance.now() - start) * 1e6) / callCount;
  // With few keys the growth is the compiler's, not the keys'.
  return { answers: {}, figures: { nanoseconds, ...(input.keyCount >= 1e5 && { bytesPerKey }) } };
}

/** @throws Error if a call is denied, which would mean that the contender is set up wrongly. */
export async function runLaps(lap: Lap, durationMs: number): Promise<number> {
  const end = performance.now() + durationMs;
  let callCount = 0;
  for (; performance.now() < end; callCount += lapSize) {
    const allowed = await lap(callCount, lapSize);
    if (allowed !== lapSize) throw new Error(`expected ${lapSize} allowed, got ${allowed}.`);
  }
  return callCount;
}

/** Resident memory, with V8's young generation in use as it is in any server, and no garbage. */
async function settledBytes({ keyCount }: CourseInput): Promise<number> {
  const keys = new Array<string>(lapSize);
  for (let call = 0; call < 1e6; call++) keys[call % lapSize] = keyOf(call, keyCount);
  globalThis.gc?.();
  // The collector gives pages back from another thread.
  await new Promise((resolve) => setTimeout(resolve, 100));
  return process.memoryUsage.rss();
}
