// Runs contenders, each time in a fresh process, checks that they agree, and takes medians.

import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { compileBenchmarks } from "./compile.ts";
import { parameter } from "./parameter.ts";
import type { Sample } from "./sample.ts";

export type Contender = {
  /** A file in bench/contenders, without its extension. */
  script: string;
  /** What `readInput` gives the script. */
  input: object;
  nodeOptions?: string[];
  /** Runs only in the first round: for one that is slow, and whose time no target rests on. */
  once?: boolean;
};

/** Figures by contender and name. */
export type Figures = Record<string, Sample["figures"]>;

/** A large young generation spares the collector much copying of millions of small objects. */
export const largeHeap = ["--max-old-space-size=8192", "--max-semi-space-size=128"];

export const repeatCount = parameter("REPEATS", 3);

let compiledDirectory: string | undefined;

/** Contenders take turns, so that a slow spell of the machine falls on them all. */
export function runContest(contenders: Record<string, Contender>): Figures {
  const samples: Record<string, Sample[]> = {};
  for (let repeat = 1; repeat <= repeatCount; repeat++) {
    for (const [name, contender] of Object.entries(contenders)) {
      if (contender.once && repeat > 1) continue;
      console.error(`Run ${repeat} of ${repeatCount}: ${name}`);
      samples[name] = [...(samples[name] ?? []), JSON.parse(runScript(contender))];
    }
  }
  return summarize(samples);
}

/** Returns what the script printed. */
export function runScript({ script, input, nodeOptions = [] }: Contender): string {
  compiledDirectory ??= compileBenchmarks();
  const path = join(compiledDirectory, "contenders", `${script}.js`);
  return execFileSync(process.execPath, [...nodeOptions, path, JSON.stringify(input)], {
    encoding: "utf8",
    env: { ...process.env, NODE_OPTIONS: "" },
    stdio: ["ignore", "pipe", "inherit"],
  });
}

/** @throws Error if two samples differ in an answer: a wrong result's speed means nothing. */
export function summarize(samples: Record<string, Sample[]>): Figures {
  const known = new Map<string, { name: string; answer: string }>();
  for (const [name, runs] of Object.entries(samples)) {
    for (const [question, answer] of runs.flatMap((run) => Object.entries(run.answers))) {
      const first = known.get(question) ?? { name, answer };
      known.set(question, first);
      if (first.answer === answer) continue;
      throw new Error(`${question}: ${first.name} got ${first.answer}, ${name} got ${answer}.`);
    }
  }
  return Object.fromEntries(Object.entries(samples).map(([name, runs]) => [name, medians(runs)]));
}

/** @throws Error if the contender did not report the figure. */
export function figure(figures: Figures, contender: string, name: string): number {
  const value = figures[contender]?.[name];
  if (value === undefined) throw new Error(`expected ${name} from ${contender}, got nothing.`);
  return value;
}

function medians(runs: Sample[]): Sample["figures"] {
  const names = Object.keys(runs[0]?.figures ?? {});
  return Object.fromEntries(
    names.map((name) => [name, median(runs.flatMap((run) => run.figures[name] ?? []))]),
  );
}

function median(values: number[]): number {
  const sorted = values.toSorted((left, right) => left - right);
  const middle = sorted.slice((sorted.length - 1) >> 1, (sorted.length >> 1) + 1);
  return middle.reduce((sum, value) => sum + value) / middle.length;
}
