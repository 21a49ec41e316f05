// `cresset queues`: how long each queue is, and when it will have served whom.

import type { QueueEvent, QueueSummary, ValidatorEstimate } from "../../state/queues/estimates.ts";
import { estimateQueues } from "../../state/queues/estimator.ts";
import { withState } from "../input.ts";
import { print, toText } from "../output.ts";
import { withProgress } from "../progress.ts";
import type { QueueOptions } from "../queue-options.ts";
import { type Column, printReport } from "../report.ts";
import { readSelection } from "../selection.ts";

type EventRow = { index: number | null; pubkey: string | null; event: QueueEvent };

const queueColumns: Column<QueueSummary>[] = [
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

const eventColumns: Column<EventRow>[] = [
  { name: "index", cell: (row) => row.index, isNumber: true },
  { name: "event", cell: ({ event }) => event.name },
  { name: "epoch", cell: ({ event }) => event.time?.epoch ?? null, isNumber: true },
  { name: "slot", cell: ({ event }) => event.time?.slot ?? null, isNumber: true },
  { name: "date", cell: ({ event }) => event.time?.date ?? null },
  { name: "amount", cell: ({ event }) => event.amount, isNumber: true },
  { name: "position", cell: ({ event }) => event.position, isNumber: true },
  { name: "counterpart", cell: ({ event }) => event.counterpart, isNumber: true },
  { name: "note", cell: ({ event }) => event.note },
  { name: "pubkey", cell: (row) => row.pubkey },
];

export async function run(file: string, options: QueueOptions): Promise<void> {
  const { filter, format, rest } = await readSelection([file], options);
  const { summary, ...stateOptions } = rest;
  return withState(file, stateOptions, async (state) => {
    const estimator = await withProgress(
      () => "Estimating",
      () => estimateQueues(state),
    );
    // Before anything is printed, since it refuses an unknown id.
    const estimates = summary ? null : estimator.validators(filter);
    const isTable = format === "table";
    if (isTable) await print(`${estimator.assumption}\n\n`);
    else console.error(`note: ${estimator.assumption}`);
    if (isTable || summary) await printReport(format, queueColumns, [estimator.queues]);
    if (estimates === null) return;
    if (isTable) await print("\n");
    const showsKeys = filter.ids?.some((id) => typeof id !== "number") ?? false;
    await printReport(format, eventColumns, [rowsOf(estimates, showsKeys)]);
  });
}

/** A key is longer than the rest of a row, so it is there only for those who go by it. */
function* rowsOf(estimates: Iterable<ValidatorEstimate>, showsKeys: boolean): Generator<EventRow> {
  for (const { index, pubkey: key, events } of estimates) {
    const pubkey = showsKeys || index === null ? toText(key) : null;
    for (const event of events) yield { index, pubkey, event };
  }
}

/** In its two largest units. */
function toDuration(seconds: number | null): string | null {
  if (seconds === null) return null;
  const part = (size: number, wrap: number): number => Math.floor(seconds / size) % wrap;
  if (seconds >= 86_400) return `${part(86_400, Infinity)}d ${part(3600, 24)}h`;
  if (seconds >= 3600) return `${part(3600, 24)}h ${part(60, 60)}m`;
  return `${part(60, 60)}m ${part(1, 60)}s`;
}
