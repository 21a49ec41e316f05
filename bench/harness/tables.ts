// Keeps the tables of docs/performance.md in step with the results, so that no figure is typed in.

import { readFileSync, writeFileSync } from "node:fs";
import type { Comparison, Report } from "./report.ts";

export type Result = Omit<Report, "peers"> & {
  machine: Record<string, number | string>;
  peers: Record<string, string>;
  repeatCount: number;
};

const pageUrl = new URL("../../docs/performance.md", import.meta.url);

/** Replaces what stands between `<!-- SUITE -->` and `<!-- end -->`. */
export function writeTables(suite: string, result: Result): void {
  const page = readFileSync(pageUrl, "utf8");
  const section = new RegExp(`(?<=<!-- ${suite} -->\n)[^]*?(?=<!-- end -->)`);
  if (!section.test(page)) throw new Error(`expected <!-- ${suite} --> in ${pageUrl.pathname}.`);
  const blocks = [comparisonTable(result), figureTable(result), conditions(result)];
  writeFileSync(
    pageUrl,
    page.replace(section, () => `\n${blocks.join("\n\n")}\n\n`),
  );
}

export function isMet(comparison: Comparison): boolean {
  const { value } = comparison;
  return "atLeast" in comparison ? value >= comparison.atLeast : value <= comparison.atMost;
}

function comparisonTable({ comparisons }: Result): string {
  const rows = Object.entries(comparisons).map(([name, comparison]) => [
    name,
    spell(comparison.value),
    "atLeast" in comparison
      ? `at least ${spell(comparison.atLeast)}`
      : `at most ${spell(comparison.atMost)}`,
    isMet(comparison) ? "met" : "**missed**",
  ]);
  return table(["measure", "result", "target", ""], rows);
}

function figureTable({ figures }: Result): string {
  const names = [...new Set(Object.values(figures).flatMap(Object.keys))];
  const rows = Object.entries(figures).map(([contender, own]) => [
    contender,
    ...names.map((name) => spell(own[name] ?? "")),
  ]);
  return table(["", ...names.map(words)], rows);
}

function conditions({ machine, peers, parameters, repeatCount }: Result): string {
  const list = (entries: Record<string, number | string>): string =>
    Object.entries(entries)
      .map(([name, value]) => `${words(name)} ${spell(value)}`)
      .join(", ");
  const method = `Medians of ${repeatCount}: ${list(parameters)}.`;
  return `${method}\nMachine: ${list(machine)}.\nPeers: ${list(peers) || "Node's own modules"}.`;
}

function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
}

function words(name: string): string {
  const spaced = name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return spaced.replace(/\b([mg])ib\b/, (_, prefix: string) => `${prefix.toUpperCase()}iB`);
}

function spell(value: number | string): string {
  if (typeof value === "string") return value;
  return value.toLocaleString("en-US", { maximumFractionDigits: 6 });
}
