// Prints a suite's report and keeps it in bench/results.json beside those of the other suites.

import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";
import { type Figures, repeatCount } from "./contest.ts";
import { isMet, writeTables } from "./tables.ts";

export type Comparison = { value: number } & ({ atLeast: number } | { atMost: number });

export type Report = {
  parameters: Record<string, number | string>;
  /** Names of npm packages, whose installed versions are recorded. */
  peers: string[];
  figures: Figures;
  comparisons: Record<string, Comparison>;
};

const resultsUrl = new URL("../results.json", import.meta.url);

export function printReport(suite: string, report: Report): void {
  const { parameters, figures, comparisons } = rounded(report);
  console.log(`\n${suite}`, parameters);
  console.table(figures);
  const verdicts = Object.entries(report.comparisons).map(([name, comparison]) => [
    name,
    { ...comparisons[name], met: isMet(comparison) },
  ]);
  console.table(Object.fromEntries(verdicts), ["value", "atLeast", "atMost", "met"]);
}

/** Each suite records its own machine, since suites may be run apart. */
export function saveReport(suite: string, report: Report): void {
  const results = existsSync(resultsUrl) ? JSON.parse(readFileSync(resultsUrl, "utf8")) : {};
  results[suite] = {
    machine: describeMachine(),
    repeatCount,
    ...rounded(report),
    peers: Object.fromEntries(report.peers.map((name) => [name, installedVersion(name)])),
  };
  writeFileSync(resultsUrl, `${JSON.stringify(results, null, 2)}\n`);
  writeTables(suite, results[suite]);
}

function rounded(report: Report): Report {
  const round = (value: number): number =>
    value >= 100 ? Math.round(value) : Number(value.toPrecision(3));
  return JSON.parse(JSON.stringify(report), (_, value) =>
    typeof value === "number" ? round(value) : value,
  );
}

function describeMachine(): Record<string, number | string> {
  return {
    cpu: cpus()[0]?.model ?? "unknown",
    coreCount: availableParallelism(),
    memoryGib: Math.round(totalmem() / 2 ** 30),
    platform: `${process.platform}-${process.arch}`,
    node: process.version,
  };
}

function installedVersion(name: string): string {
  const manifest = new URL(`../../node_modules/${name}/package.json`, import.meta.url);
  return JSON.parse(readFileSync(manifest, "utf8")).version;
}
