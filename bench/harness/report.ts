// Prints a suite's report and keeps it in bench/results.json beside those of the other suites.

import { readFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";
import { repeatCount } from "./contest.ts";
import { isMet, type Result, readResults, writeResults } from "./results.ts";

export type Report = Pick<Result, "parameters" | "figures" | "comparisons"> & {
  /** Names of npm packages, whose installed versions are recorded. */
  peers: string[];
  /** For a suite that does not repeat as the others do. */
  repeatCount?: number;
};

export function printReport(suite: string, report: Report): void {
  const { parameters, figures, comparisons } = rounded(report);
  console.log(`\n${suite}`, parameters);
  console.table(figures);
  const verdicts = Object.entries(comparisons).map(([name, comparison]) => [
    name,
    { ...comparison, met: isMet(comparison) },
  ]);
  console.table(Object.fromEntries(verdicts), ["value", "atLeast", "atMost", "met"]);
}

export function saveReport(suite: string, report: Report): void {
  const peers = Object.fromEntries(report.peers.map((name) => [name, installedVersion(name)]));
  const result = { machine: describeMachine(), repeatCount, ...rounded(report), peers };
  writeResults({ ...readResults(), [suite]: result });
}

/** To three digits, except where that would turn a near miss into a target met, or the reverse. */
export function rounded(report: Report): Report {
  const round = (value: number): number =>
    value >= 100 ? Math.round(value) : Number(value.toPrecision(3));
  const short: Report = JSON.parse(JSON.stringify(report), (_, value) =>
    typeof value === "number" ? round(value) : value,
  );
  for (const [name, exact] of Object.entries(report.comparisons)) {
    if (isMet(exact) !== isMet(short.comparisons[name] ?? exact)) short.comparisons[name] = exact;
  }
  return short;
}

function describeMachine(): Result["machine"] {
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
