// The names under which estimates are printed and served.

import type { QueueEvent, QueueSummary } from "./estimates.ts";

export interface EstimateColumn<Row> {
  name: string;
  cell(row: Row): string | number | bigint | null;
  isNumber?: boolean;
}

export const queueColumns: EstimateColumn<QueueSummary>[] = [
  { name: "queue", cell: (row) => row.name },
  { name: "length", cell: (row) => row.length, isNumber: true },
  { name: "amount", cell: (row) => row.amount, isNumber: true },
  { name: "churn", cell: (row) => row.churn, isNumber: true },
  { name: "churn_unit", cell: (row) => row.churnUnit },
  { name: "wait_epochs", cell: (row) => row.waitEpochs, isNumber: true },
  { name: "wait", cell: (row) => toDuration(row.waitSeconds) },
  { name: "epoch", cell: (row) => row.served?.epoch ?? null, isNumber: true },
  { name: "date", cell: (row) => row.served?.date ?? null },
];

export const eventColumns: EstimateColumn<{ event: QueueEvent }>[] = [
  { name: "event", cell: ({ event }) => event.name },
  { name: "epoch", cell: ({ event }) => event.time?.epoch ?? null, isNumber: true },
  { name: "slot", cell: ({ event }) => event.time?.slot ?? null, isNumber: true },
  { name: "date", cell: ({ event }) => event.time?.date ?? null },
  { name: "amount", cell: ({ event }) => event.amount, isNumber: true },
  { name: "position", cell: ({ event }) => event.position, isNumber: true },
  { name: "counterpart", cell: ({ event }) => event.counterpart, isNumber: true },
  { name: "note", cell: ({ event }) => event.note },
];

/** In its two largest units. */
function toDuration(seconds: number | null): string | null {
  if (seconds === null) return null;
  const part = (size: number, wrap: number): number => Math.floor(seconds / size) % wrap;
  if (seconds >= 86_400) return `${part(86_400, Infinity)}d ${part(3600, 24)}h`;
  if (seconds >= 3600) return `${part(3600, 24)}h ${part(60, 60)}m`;
  return `${part(60, 60)}m ${part(1, 60)}s`;
}
