// How numbers, machines and tables are spelled wherever figures appear.

import type { Result } from "../harness/results.ts";

export function spell(value: number | string): string {
  if (typeof value === "string") return value;
  return value.toLocaleString("en-US", { maximumFractionDigits: 6 });
}

export function describeMachine(machine: Result["machine"]): string {
  const { cpu, coreCount, memoryGib, platform, node } = machine;
  return `${cpu}, ${coreCount} cores, ${memoryGib} GiB, ${platform}, Node ${node}`;
}

export function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
}
