// `cresset validators`: the validators that pass a filter, printed as they are read.

import {
  type BeaconStateView,
  type ValidatorColumnName,
  type ValidatorFilter,
  validatorStatuses,
} from "../../state/index.ts";
import type { Id } from "../id-file.ts";
import { withState } from "../input.ts";
import { print, toText } from "../output.ts";
import { readSelection } from "../selection.ts";
import type { Format } from "../selector-options.ts";
import type { ValidatorOptions } from "../validator-options.ts";

/** No cell needs quoting or escaping: each is digits, hex or one of our own words. */
type Field = {
  name: string;
  /** In the table, which leaves out a field that has none. */
  width?: number;
  read(state: BeaconStateView, indices: Uint32Array): string[];
};

const batchLength = 1024;
const unknownShownMax = 3;

const fields: Field[] = [
  { name: "index", width: 8, read: (_, indices) => Array.from(indices, String) },
  { name: "balance", width: 13, read: decimals("balance") },
  { name: "status", width: 19, read: words("status", validatorStatuses) },
  { name: "pubkey", width: 98, read: hexes("pubkey") },
  { name: "withdrawal_credentials", read: hexes("withdrawalCredentials") },
  { name: "effective_balance", read: decimals("effectiveBalance") },
  { name: "slashed", read: words("slashed", ["false", "true"]) },
  { name: "activation_eligibility_epoch", read: decimals("activationEligibilityEpoch") },
  { name: "activation_epoch", read: decimals("activationEpoch") },
  { name: "exit_epoch", read: decimals("exitEpoch") },
  { name: "withdrawable_epoch", read: decimals("withdrawableEpoch") },
];

const summaryFields = [
  { name: "status", width: 19 },
  { name: "count", width: 8 },
  { name: "balance", width: 18 },
  { name: "effective_balance", width: 18 },
];

export async function run(file: string, options: ValidatorOptions): Promise<void> {
  const { filter: given, format, rest } = await readSelection([file], options);
  const { summary, ...stateOptions } = rest;
  return withState(file, stateOptions, (state) => {
    const filter = { ...given, ids: given.ids && known(state, given.ids) };
    return (summary ? printSummary : printValidators)(state, filter, format);
  });
}

/** The indices of `ids`. Those that no validator has are reported, lest a typo pass unseen. */
function known(state: BeaconStateView, ids: Id[]): Uint32Array {
  const found = state.getValidatorIndices(ids.filter((id) => typeof id !== "number")).values();
  const count = state.validatorCount;
  const indices = new Uint32Array(ids.length);
  let knownCount = 0;
  const unknown: Id[] = [];
  for (const id of ids) {
    const index = typeof id === "number" ? id : (found.next().value ?? count);
    if (index < count) indices[knownCount++] = index;
    else if (unknown.length < unknownShownMax) unknown.push(id);
  }
  const unknownCount = ids.length - knownCount;
  if (unknownCount > 0) {
    const shown = unknown.map(toText).join(", ");
    const more = unknownCount > unknownShownMax ? ", ..." : "";
    const range = count === 0 ? "is empty" : `has indices 0 to ${count - 1}`;
    const subject = `no validator has ${unknownCount} of the ${ids.length} ids`;
    console.error(`warning: ${subject} (${shown}${more}). The registry ${range}.`);
  }
  return indices.subarray(0, knownCount);
}

async function printValidators(state: BeaconStateView, filter: ValidatorFilter, format: Format) {
  const shown = fields.filter(({ width }) => format !== "table" || width !== undefined);
  const indices = state.selectValidators(filter);
  const line = lineWriter(format, shown, validatorJson);
  if (format !== "jsonl") await print(line(shown.map(({ name }) => name)));
  for (let start = 0; start < indices.length; start += batchLength) {
    const batch = indices.subarray(start, start + batchLength);
    const columns = shown.map((field) => field.read(state, batch));
    const lines = Array.from(batch, (_, row) => line(columns.map((cells) => cells[row] as string)));
    await print(lines.join(""));
  }
}

function printSummary(state: BeaconStateView, filter: ValidatorFilter, format: Format) {
  const names = summaryFields.map(({ name }) => name);
  const rows = Object.entries(state.getTotalsByStatus(filter)).map(([status, total]) =>
    [status, total.count, total.balance, total.effectiveBalance].map(String),
  );
  const line = lineWriter(format, summaryFields, (cells) =>
    JSON.stringify(Object.fromEntries(names.map((name, column) => [name, cells[column]]))),
  );
  return print((format === "jsonl" ? rows : [names, ...rows]).map(line).join(""));
}

function lineWriter(
  format: Format,
  shown: { width?: number }[],
  json: (cells: string[]) => string,
): (cells: string[]) => string {
  if (format === "jsonl") return (cells) => `${json(cells)}\n`;
  if (format === "csv") return (cells) => `${cells.join()}\n`;
  const pad = (cell: string, column: number): string =>
    column === shown.length - 1 ? cell : cell.padEnd(shown[column]?.width ?? 0);
  return (cells) => `${cells.map(pad).join("  ")}\n`;
}

/** An item of the Beacon API's `validators` route, where `validator` holds all from the key on. */
function validatorJson(cells: string[]): string {
  const members = fields.map(({ name }, column) =>
    name === "slashed" ? `"${name}":${cells[column]}` : `"${name}":"${cells[column]}"`,
  );
  return `{${members.slice(0, 3).join()},"validator":{${members.slice(3).join()}}}`;
}

function decimals(name: ValidatorColumnName): Field["read"] {
  return (state, indices) =>
    Array.from<number | bigint, string>(state.getValidatorColumn(name, indices), String);
}

function words(name: "status" | "slashed", names: readonly string[]): Field["read"] {
  return (state, indices) =>
    Array.from(state.getValidatorColumn(name, indices), (code) => names[code] as string);
}

function hexes(name: "pubkey" | "withdrawalCredentials"): Field["read"] {
  return (state, indices) => {
    const digits = Buffer.from(state.getValidatorColumn(name, indices).buffer).toString("hex");
    const length = digits.length / indices.length;
    return Array.from(indices, (_, row) => `0x${digits.slice(row * length, (row + 1) * length)}`);
  };
}
