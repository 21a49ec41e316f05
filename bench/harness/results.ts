// The layout of bench/results.json, which holds the latest run of each suite.

import { existsSync, readFileSync, writeFileSync } from "node:fs";
import type { Figures } from "./contest.ts";

export type Comparison = { value: number } & ({ atLeast: number } | { atMost: number });

export type Result = {
  /** Each suite records its own, since suites may be run apart. */
  machine: { cpu: string; coreCount: number; memoryGib: number; platform: string; node: string };
  repeatCount: number;
  parameters: Record<string, number | string>;
  /** Versions by package name. */
  peers: Record<string, string>;
  figures: Figures;
  comparisons: Record<string, Comparison>;
};

export type Results = Record<string, Result>;

const resultsUrl = new URL("../results.json", import.meta.url);

export function readResults(): Results {
  return existsSync(resultsUrl) ? JSON.parse(readFileSync(resultsUrl, "utf8")) : {};
}

export function writeResults(results: Results): void {
  writeFileSync(resultsUrl, `${JSON.stringify(results, null, 2)}\n`);
}

/** @throws Error if the suite has no recorded run. */
export function resultOf(results: Results, suite: string): Result {
  const result = results[suite];
  if (result !== undefined) return result;
  throw new Error(`expected ${suite} in bench/results.json; run \`npm run bench -- ${suite}\`.`);
}

export function isMet(comparison: Comparison): boolean {
  const { value } = comparison;
  return "atLeast" in comparison ? value >= comparison.atLeast : value <= comparison.atMost;
}
