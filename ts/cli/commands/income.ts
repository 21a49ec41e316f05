// `cresset income`: what validators earned and missed over a run of blocks.

import { computeIncome, type IncomePeriod, type IncomeRow } from "../../state/index.ts";
import { openBlocks } from "../chain.ts";
import type { IncomeFlags } from "../income-options.ts";
import { withState } from "../input.ts";
import { sharedOptions } from "../options.ts";
import { withProgress } from "../progress.ts";
import { type Column, printReport } from "../report.ts";
import { readSelection } from "../selection.ts";
import type { Format } from "../selector-options.ts";
import { namingFlags, slotOf } from "../transition-options.ts";

type Line = { period: IncomePeriod; row: IncomeRow };

/** Each field, its name in CSV and JSON, and its heading in the table. */
const amounts = [
  ["openingBalance", "opening_balance", "opening"],
  ["closingBalance", "closing_balance", "closing"],
  ["income", "income", "income"],
  ["attestationRewards", "attestation_rewards", "attesting"],
  ["proposalRewards", "proposal_rewards", "proposing"],
  ["syncRewards", "sync_rewards", "sync"],
  ["penalties", "penalties", "penalties"],
  ["slashings", "slashings", "slashings"],
  ["deposits", "deposits", "deposits"],
  ["withdrawals", "withdrawals", "withdrawals"],
  ["consolidations", "consolidations", "consolidations"],
] as const;

/** Each duty, and the table's heading for its misses. */
const duties = [
  ["attestations", "missed_votes"],
  ["proposals", "missed_blocks"],
  ["sync", "missed_sync"],
] as const;

export async function run(file: string, sources: string[], flags: IncomeFlags): Promise<void> {
  const { filter, format } = await readSelection([file], flags);
  const { by, timeZone, maxSlots, verifySignatures } = flags;
  return withState(file, sharedOptions(flags), (first) => {
    let reached = first.slot;
    const periods = computeIncome(first, openBlocks(first, sources, flags), {
      ...{ by, timeZone, filter, maxSlots, verifySignatures, verifyProposer: verifySignatures },
      to: flags.to && slotOf(flags.to, first.slot),
      onProgress: (slot) => {
        reached = slot;
      },
    });
    const next = (): Promise<IteratorResult<IncomePeriod, void>> =>
      withProgress(
        () => `Replaying: slot ${reached}`,
        () => periods.next(),
      );
    const runs = linesOf({ [Symbol.asyncIterator]: () => ({ next }) }, flags.summary === true);
    return printReport(format, columnsOf(format, flags), runs)
      .finally(() => periods.return())
      .catch(namingFlags);
  });
}

async function* linesOf(
  periods: AsyncIterable<IncomePeriod>,
  isSummary: boolean,
): AsyncGenerator<Iterable<Line>> {
  let isEmpty = true;
  for await (const period of periods) {
    isEmpty &&= period.validatorCount === 0;
    yield isSummary ? sumOf(period) : eachOf(period);
  }
  if (isEmpty) console.error("warning: the selectors choose no validator.");
}

function* eachOf(period: IncomePeriod): Generator<Line> {
  for (const row of period.rows()) yield { period, row };
}

function sumOf(period: IncomePeriod): Line[] {
  const rows = period.rows();
  const total = rows.next().value;
  if (total === undefined) return [];
  for (const row of rows) {
    for (const [field] of amounts) total[field] += row[field];
    for (const [duty] of duties) {
      total[`${duty}Due`] += row[`${duty}Due`];
      total[`${duty}Missed`] += row[`${duty}Missed`];
    }
  }
  return [{ period, row: total }];
}

function columnsOf(format: Format, { by, summary }: IncomeFlags): Column<Line>[] {
  const isTable = format === "table";
  const number = (name: string, cell: Column<Line>["cell"]): Column<Line> => ({
    name,
    cell,
    isNumber: true,
  });
  const range = [
    number("from_slot", ({ period }) => period.fromSlot),
    number("to_slot", ({ period }) => period.toSlot),
  ];
  const dutyColumns = duties.flatMap(([duty, heading]) => {
    const [due, missed] = [`${duty}Due`, `${duty}Missed`] as const;
    if (isTable) return number(heading, ({ row }) => `${row[missed]}/${row[due]}`);
    return [
      number(`${duty}_due`, ({ row }) => row[due]),
      number(`${duty}_missed`, ({ row }) => row[missed]),
    ];
  });
  return [
    ...(by === undefined ? [] : [number(by, ({ period }) => period[by])]),
    ...(isTable ? [] : range),
    summary
      ? number("validators", ({ period }) => period.validatorCount)
      : number("index", ({ row }) => row.index),
    ...amounts.map(([field, name, heading]) =>
      number(isTable ? heading : name, ({ row }) => row[field]),
    ),
    ...dutyColumns,
  ];
}
