// A contender's side of the harness: its input, its measuring tools, and its one line of output.

import { existsSync, readFileSync } from "node:fs";

export type Sample = {
  /** What the contender computed, by name. All who give an answer must give the same. */
  answers: Record<string, string>;
  figures: Record<string, number>;
};

export function readInput<Input>(): Input {
  return JSON.parse(process.argv[2] ?? "");
}

export function writeSample(sample: Sample): void {
  console.log(JSON.stringify(sample));
}

/** The result of the work and the seconds that it took. */
export async function timed<Result>(
  work: () => Result | Promise<Result>,
): Promise<[Result, number]> {
  const start = performance.now();
  const result = await work();
  return [result, (performance.now() - start) / 1000];
}

/** Calls per second over one second, after half a second in which the code gets compiled. */
export function warmRate(operation: (iteration: number) => unknown): number {
  let iteration = 0;
  const rateOver = (durationMs: number): number => {
    const [first, start] = [iteration, performance.now()];
    while (performance.now() - start < durationMs) {
      for (let step = 0; step < 100; step++) operation(iteration++);
    }
    return ((iteration - first) * 1000) / (performance.now() - start);
  };
  rateOver(500);
  return rateOver(1000);
}

/** Linux starts a child's `maxRSS` at its parent's size, so there the figure comes from /proc. */
export function peakMemoryMib(): number {
  const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) / 1024;
}
