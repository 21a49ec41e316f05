// Help, and what the user sees when the command line or the input is wrong.

import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { generateState } from "../../bench/generator/state.ts";
import manifest from "../../package.json" with { type: "json" };
import { cresset, saveFile } from "./run.ts";

const bytes = generateState(256);
const file = saveFile("state.ssz", bytes);

function expectFailure(result: ReturnType<typeof cresset>, status: number, message: RegExp): void {
  expect(result).toEqual({ status, stdout: "", stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
}

test("--version is the package's", () => {
  expect(cresset(["--version"])).toMatchObject({ status: 0, stdout: `${manifest.version}\n` });
});

test.each(["inspect", "root", "get", "proof"])("%s has help with examples", (command) => {
  const { status, stdout } = cresset([command, "-h"]);
  expect(status).toBe(0);
  expect(stdout).toContain(`Examples:\n  cresset ${command} `);
  expect(cresset(["help", command]).stdout).toBe(stdout);
});

test.each([
  [[], /Usage: cresset/],
  [["rot", "a.ssz"], /Did you mean root/],
  [["get", "a.ssz"], /missing required argument 'path'/],
  [["root", "a.ssz", "b.ssz"], /too many arguments/],
  [["root", "a.ssz", "--jsno"], /unknown option/],
  [["root", "a.ssz", "--fork=paris"], /one of phase0, altair/],
  [["root", "a.ssz", "-t=0"], /1 or more/],
  [["root", "a.ssz", "-s=lots"], /such as 3GiB/],
  [["root", "a.ssz", "-s=0"], /such as 3GiB/],
])("%j is a usage error", (args, message) => {
  expectFailure(cresset(args), 2, message);
});

test.each([
  ["a missing file", ["root", `${file}.absent`], /state\.ssz\.absent/],
  ["an error page", ["root", saveFile("page.ssz", "<!DOCTYPE html><p>502</p>")], /HTML/],
  ["a cut download", ["root", saveFile("cut.ssz", bytes.subarray(0, -30_000))], /incomplete/],
  ["a file that inflates", ["root", "-s=1M", saveFile("a.gz", gzipSync(bytes))], /1,?048,?576/],
  ["an unknown field", ["get", file, "validatorz"], /validatorz/],
  ["an empty path", ["get", file, ""], /expected a path/],
  ["an index past the end", ["proof", file, "validators[256]"], /256/],
  ["empty standard input", ["root", "-"], /no bytes/],
  ["mapped standard input", ["root", "-m", "-"], /--mapped/],
])("%s is named", (_, args, message) => {
  expectFailure(cresset(args), 1, message);
});

test.each([
  ["2kB", "2,000"],
  ["2KiB", "2,048"],
  ["1.5m", "1,572,864"],
  ["100 B", "100"],
])("standard input stops at %s", (size, limit) => {
  const result = cresset(["root", "-", "--max-size", size], { input: bytes });
  expectFailure(result, 1, new RegExp(`at most ${limit} bytes on standard input`));
});
