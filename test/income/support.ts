import { computeIncome } from "cresset/state";
import { expect } from "vitest";

export async function report(first, blocks, options = {}) {
  const periods = [];
  for await (const period of computeIncome(first, blocks, options)) {
    periods.push({ ...period, rows: [...period.rows()] });
  }
  return periods;
}

/** The balances come from states that were made apart from the report. */
export function expectLaw(rows, opening, closing) {
  const [before, after] = [opening, closing].map((state) => state.getValidatorColumn("balance"));
  const moved = rows.map((row) => [
    row.openingBalance,
    row.closingBalance,
    row.income + row.deposits + row.withdrawals + row.consolidations,
  ]);
  const expected = Array.from(after, (end, index) => {
    const start = before[index] ?? 0n;
    return [start, end, end - start];
  });
  expect(moved).toEqual(expected);
}
