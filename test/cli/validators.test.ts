import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { ssz } from "@lodestar/types";
import { expect, it } from "vitest";
import { toHex } from "../support/hex.ts";
import { addressOf, registryState } from "../support/registry-state.ts";
import { cresset, executable, saveFile } from "./run.ts";

const { bytes, entries } = registryState("fulu", 2500);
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
  const result = validators(["--id", "9,2500", "--id", key(3), "--id-file", "-"], { input: "7 9" });
  expect([result.status, indicesOf(result)]).toEqual([0, [3, 7, 9]]);
  expect(result.stderr).toMatch(/1 of the 5 ids \(2500\).*0 to 2499/);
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
