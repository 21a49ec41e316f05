import { expect, it } from "vitest";
import { toHex } from "../support/hex.ts";
import { registryState } from "../support/registry-state.ts";
import { expectedValidators } from "../support/state-diff.ts";
import { cresset, saveFile } from "./run.ts";

const before = registryState("fulu", 3000);
const after = registryState("fulu", 3000, (value) => {
  value.slot += 32;
  value.balances = value.balances.map((balance, index) => balance + (index % 7) - 3);
  value.balances[2] = 0;
  value.validators[1].withdrawalCredentials.fill(2);
  value.validators.push({ ...value.validators[0], pubkey: new Uint8Array(48) });
  value.balances.push(32e9);
});
const files = [saveFile("a.ssz", before.bytes), saveFile("b.ssz", after.bytes)];
const linesOf = (...args) =>
  cresset(["diff", ...files, ...args])
    .stdout.trimEnd()
    .split("\n");

const rows = expectedValidators(before.value, after.value, 32).map((row) => ({
  index: `${row.index}`,
  changes: row.changes.join("+"),
  status_before: row.statusBefore,
  status_after: row.statusAfter,
  balance_before: row.balanceBefore?.toString() ?? null,
  balance_after: row.balanceAfter?.toString() ?? null,
  balance_change: `${row.balanceChange}`,
  credentials_before: row.credentialsBefore && toHex(row.credentialsBefore),
  credentials_after: row.credentialsAfter && toHex(row.credentialsAfter),
}));
const header = Object.keys(rows[0]);
const fields = [
  { path: "slot", kind: "value", before: "323", after: "355", changed_count: null },
  { path: "validators", kind: "list", before: "3000", after: "3001", changed_count: "1" },
  { path: "balances", kind: "list", before: "3000", after: "3001", changed_count: "2571" },
];

it("prints the fields and then the validators as JSON Lines", () => {
  expect(linesOf("--json")).toEqual([...fields, ...rows].map((row) => JSON.stringify(row)));
});

it("prints either part as CSV", () => {
  expect(linesOf("--format", "csv")).toEqual([header, ...rows.map(Object.values)].map(String));
  expect(linesOf("--format", "csv", "--only", "fields")).toEqual(
    [Object.keys(fields[0]), ...fields.map(Object.values)].map(String),
  );
});

it("prints amounts past 2^53 exactly", () => {
  const bytes = Buffer.from(after.bytes);
  const last = Buffer.alloc(8);
  last.writeBigUInt64LE(32_000_000_000n);
  bytes.fill(0xff, bytes.lastIndexOf(last), bytes.lastIndexOf(last) + 8);
  const args = ["diff", saveFile("d.ssz", bytes), files[0], "--id", "3000", "--format", "csv"];
  expect(cresset(args).stdout).toContain(",18446744073709551615,,-18446744073709551615,");
});

it("prints two tables, of the validators that the selectors choose", () => {
  const chosen = rows.filter(({ index }) => index === "1" || index === "3000");
  const cellsOf = (row) => Object.values(row).map((cell) => cell ?? "-");
  const lines = linesOf("--id", "0,1,2,3000", "--change", "joined,credentials");
  expect(lines.map((line) => line.trim().split(/ +/))).toEqual([
    Object.keys(fields[0]),
    ...fields.map(cellsOf),
    [""],
    header,
    ...chosen.map(cellsOf),
  ]);
  const starts = lines.slice(-3).map((line) => line.search(/ (credentials_after|0x\w+)$/));
  expect(new Set(starts).size).toBe(1);
});

it("prints nothing for an unknown id, two networks, or two states on standard input", () => {
  const other = registryState("fulu", 1, (value) => value.genesisValidatorsRoot.fill(1));
  for (const [args, message] of [
    [[...files, "--id", "3001"], "neither state has the validator 3001"],
    [[files[0], saveFile("c.ssz", other.bytes)], "expected two states of one network"],
    [["-", "-"], "expected one state on standard input"],
  ]) {
    const stderr = expect.stringContaining(message);
    expect(cresset(["diff", ...args])).toEqual({ status: 1, stdout: "", stderr });
  }
});
