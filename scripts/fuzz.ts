// `npm run fuzz` builds the fuzzer and runs the named targets, or all of them, one after another.

import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { main, root, zig } from "./run.ts";

const program = join(root, "zig-out/bin/fuzz");

main(async () => {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      seconds: { type: "string", default: "10" },
      seed: { type: "string", default: String(randomInt(2 ** 47)) },
      input: { type: "string" },
      debug: { type: "boolean" },
    },
  });
  // npm runs a script in the package's folder, wherever it was called.
  const input = values.input && resolve(process.env.INIT_CWD ?? "", values.input);
  const args = input
    ? [input]
    : [wholeNumber("seed", values.seed, 64n), wholeNumber("seconds", values.seconds, 32n)];
  if (input !== undefined && (input === "" || positionals.length !== 1)) {
    throw new Error("Expected one target and a file with --input: TARGET --input FILE.");
  }
  if (input !== undefined) checkInput(input);

  await zig("build", "fuzz", ...(values.debug ? [] : ["--release=safe"]));
  const failed = chooseTargets(positionals).filter((target) => {
    return spawnSync(program, [target, ...args], { cwd: root, stdio: "inherit" }).status !== 0;
  });
  if (failed.length > 0) throw new Error(`Failed: ${failed.join(", ")}.`);
});

function checkInput(path: string): void {
  const file = statSync(path, { throwIfNoEntry: false });
  if (file?.isFile() && file.size < 16 << 20) return;
  throw new Error(`Expected --input to be a file under 16 MiB, got ${path}.`);
}

function wholeNumber(option: string, text: string, bits: bigint): string {
  if (/^\d+$/.test(text) && BigInt(text) < 1n << bits) return text;
  throw new Error(`Expected --${option} to be a whole number below 2^${bits}, got "${text}".`);
}

function chooseTargets(names: string[]): string[] {
  const listing = spawnSync(program, { encoding: "utf8" });
  if (listing.error) throw listing.error;
  const known = listing.stderr.trim().split("\n");
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return names.length > 0 ? names : known;
  throw new Error(`Expected a target among ${known.join(", ")}; got "${unknown}".`);
}
