import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { ssz } from "@lodestar/types";
import { expect, it } from "vitest";
import { toHex } from "../support/hex.ts";
import { addressOf, registryState } from "../support/registry-state.ts";
import { cresset, executable, saveFile } from "./run.ts";

const newKey = (byte) => new Uint8Array(48).fill(byte);
const credentials = (prefix, number) =>
  Uint8Array.of(prefix, ...new Uint8Array(11), ...addressOf(number));
// Enough for several chunks of CSV and of JSON Lines.
const { bytes, entries } = registryState("fulu", 5000, (state) => {
  state.balances.splice(0, 3, 0, 32e9, 10 ** 12);
  state.pendingDeposits = [
    [state.validators[3].pubkey, credentials(1, 7)],
    [newKey(1), credentials(2, 7)],
    [newKey(2), credentials(0, 7)],
    [newKey(1), credentials(1, 8)],
  ].map(([pubkey, withdrawalCredentials], position) => ({
    pubkey,
    withdrawalCredentials,
    amount: (position + 1) * 1e9,
    signature: new Uint8Array(96),
    slot: 300 + position,
  }));
});
const file = saveFile("state.ssz", bytes);
const key = (index) => toHex(entries[index].pubkey);
const validators = (args, options) => cresset(["validators", file, ...args], options);
const linesOf = ({ stdout }) => stdout.trimEnd().split("\n");
const indicesOf = (result) => linesOf(result).slice(1).map(Number.parseFloat);

const items = entries.map(({ index, balance, status, ...validator }) => ({
  index: `${index}`,
  balance: `${balance}`,
  status,
  validator: ssz.phase0.Validator.toJson(validator),
}));

it("prints the Beacon API's items as JSON Lines, and the same as CSV", () => {
  expect(linesOf(validators(["--json"]))).toEqual(items.map((item) => JSON.stringify(item)));
  const rows = items.map(({ validator, ...rest }) => ({ ...rest, ...validator }));
  expect(linesOf(validators(["--format", "CSV"]))).toEqual(
    [Object.keys(rows[0]), ...rows.map(Object.values)].map(String),
  );
});

it("pads a table's cells, and lets a longer one push its row along", () => {
  const rows = entries.map(({ index, balance, status }) => [index, balance, status, key(index)]);
  const line = (cells) => cells.map((cell, at) => `${cell}`.padEnd([8, 13, 19, 0][at])).join("  ");
  const header = ["index", "balance", "status", "pubkey"];
  expect(linesOf(validators([]))).toEqual([header, ...rows].map(line));
});

it("notes a key that waits in pending_deposits, and adds no row for it", () => {
  const result = validators(["--id", `${toHex(newKey(2))},${key(3)}`]);
  expect([result.status, indicesOf(result)]).toEqual([0, [3]]);
  expect(result.stderr).toMatch(/^note: 0x(02){48} .*pending_deposits\[2\] with 3000000000 Gwei/);
  expect(result.stderr).not.toMatch(/warning/);
  const byAddress = validators(["--address", toHex(addressOf(7))]);
  expect(indicesOf(byAddress)).toEqual([]);
  expect(byAddress.stderr).toMatch(/pending_deposits\[1\].*\n.*\(1 in all\)/);
});

it("lists the deposits of keys that have no index", () => {
  const list = (...args) => validators(["--pending-deposits", ...args]);
  expect(indicesOf(list())).toEqual([1, 2, 3]);
  expect(indicesOf(list("--id", `${toHex(newKey(1))},${key(3)},5`))).toEqual([1, 3]);
  expect(JSON.parse(list("--address", toHex(addressOf(8)), "--json").stdout)).toEqual({
    position: "3",
    amount: "4000000000",
    slot: "303",
    pubkey: toHex(newKey(1)),
    withdrawal_credentials: toHex(credentials(1, 8)),
  });
});

it("filters a table by status and address, and sums the same validators", () => {
  const args = ["--status", "Exited,active_slashed", "--address", toHex(addressOf(1))];
  const expected = entries.filter(
    ({ status, withdrawalCredentials }) =>
      /^exited|^active_slashed/.test(status) && /^0x0[12].*a1$/.test(toHex(withdrawalCredentials)),
  );
  expect(linesOf(validators(args)).map((line) => line.split(/ +/))).toEqual([
    ["index", "balance", "status", "pubkey"],
    ...expected.map(({ index, balance, status }) => [`${index}`, `${balance}`, status, key(index)]),
  ]);
  const slashed = expected.filter(({ status }) => status === "active_slashed");
  const balance = slashed.reduce((sum, each) => sum + BigInt(each.balance), 0n);
  const { stdout } = validators([...args, "--summary", "--format=csv"]);
  expect(stdout).toContain(`\nactive_slashed,${slashed.length},${balance},`);
});

it("joins ids from options and standard input, and warns of unknown ones", () => {
  const result = validators(["--id", "9,5000", "--id", key(3), "--id-file", "-"], { input: "7 9" });
  expect([result.status, indicesOf(result)]).toEqual([0, [3, 7, 9]]);
  expect(result.stderr).toMatch(/1 of the 5 ids \(5000\).*0 to 4999/);
});

it.each([
  ["a list", `# mine\r\n${key(5).slice(2).toUpperCase()}\r\n\r\n 1234, # old\r\n`],
  ["UTF-16", Buffer.from(`\ufeff${key(1234)}\r\n5`, "utf16le")],
  ["a titled table", `Ours\n\nIndex;Note;Public Key\n1;"a;b";${key(5)}\n2;;"${key(1234)}"\n;;\n`],
  ["a table of indices", "balance,validator_index\n32,5\n31,1234\n"],
  ["deposit data", JSON.stringify([{ pubkey: key(5).slice(2), amount: 32 }, 1234])],
])("reads ids from %s", (_, content) => {
  expect(indicesOf(validators(["--id-file", saveFile("ids", content)]))).toEqual([5, 1234]);
});

it.each([
  [`${key(5).slice(0, -1)}\n6\n`, /ids, line 1: .*got 95 hex digits/],
  ["5\n1,234\n", /line 2: "1,234" may be one index or several/],
  ["index,note\n1,234,x\n", /line 2: expected the header's 2 columns, got 3/],
  [`${key(5)},32\n${key(6)},31\n`, /line 1: .*a header/],
  ["\n", /got none/],
])("refuses the ids %j", (content, message) => {
  const { status, stdout, stderr } = validators(["--id-file", saveFile("ids", content)]);
  expect([status, stdout, stderr]).toEqual([1, "", expect.stringMatching(message)]);
});

it.each(["--status=activ", "--id=", "--address=0x12", "--format=xml"])("%s is misuse", (arg) => {
  expect(validators([arg])).toMatchObject({ status: 2, stderr: expect.stringMatching(/Expected/) });
});

it("ends quietly when its reader leaves", async () => {
  const child = spawn(process.execPath, [executable, "validators", file, "--json"]);
  child.stdout.once("data", () => child.stdout.destroy());
  const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, "exit")]);
  expect([status, stderr]).toEqual([0, ""]);
});
