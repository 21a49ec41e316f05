// `cresset advance` writes Lodestar's bytes, and leaves a whole file or none.

import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { lodestar, openLodestar } from "../support/lodestar.ts";
import { chainConfig, runChain } from "../support/lodestar-chain.ts";
import { stateFolder, toHex } from "../support/state-folder.ts";
import { cresset, executable, saveFile } from "./run.ts";

const { chainConfigToJson } = await import("@lodestar/config");

// From Deneb's first slot, 96, into Fulu.
const before = Buffer.from(runChain().deneb.first);
const { cachedState } = openLodestar(before, "deneb", chainConfig);
const config = saveFile("config.yaml", JSON.stringify(chainConfigToJson(cachedState.config)));
const theirs = lodestar.processSlots(cachedState, 150);
const [after, root] = [Buffer.from(theirs.serialize()), toHex(theirs.hashTreeRoot())];

function setUp() {
  const { path } = stateFolder({ "in.ssz": before, "old.ssz": "kept" });
  const read = (name: string) => readFileSync(join(path, name));
  return {
    path,
    advance: (...args: string[]) => cresset(["advance", "-c", config, ...args], { cwd: path }),
    holdsResult: (name: string) => read(name).equals(after),
    expectUntouched() {
      expect(readdirSync(path).sort()).toEqual(["in.ssz", "old.ssz"]);
      expect(read("in.ssz").equals(before)).toBe(true);
      expect(read("old.ssz").toString()).toBe("kept");
    },
  };
}

test("it writes the state, across two forks, and says what it wrote", () => {
  const { path, advance, holdsResult } = setUp();
  const stdout = `fork  fulu\nslot  150\nroot  ${root}\n`;
  expect(advance("in.ssz", "--to", "150", "--out", "new.ssz")).toEqual({
    status: 0,
    stdout,
    stderr: expect.stringMatching(/^note: this is a forecast.* after slot 96\. .*\n$/),
  });
  expect(holdsResult("new.ssz")).toBe(true);
  expect(readdirSync(path).sort()).toEqual(["in.ssz", "new.ssz", "old.ssz"]);
});

test("+N counts from the state's slot, and a mapped input may be the output", () => {
  const { advance, holdsResult } = setUp();
  const mapped = process.platform === "win32" ? [] : ["--mapped"];
  const { stdout } = advance("in.ssz", "--to=+54", "-o=in.ssz", "--json", ...mapped);
  expect(JSON.parse(stdout)).toEqual({ fork: "fulu", slot: "150", root });
  expect(holdsResult("in.ssz")).toBe(true);
});

test("it reads and writes pipes", () => {
  const args = [executable, "advance", "-", "-c", config, "--to", "150", "--out", "-"];
  expect(execFileSync(process.execPath, args, { input: before, stdio: "pipe" }).equals(after)).toBe(
    true,
  );
});

test.each([
  ["a slot in the past", "in.ssz --to 95 -o old.ssz", 1, /96.*95|95.*96/],
  ["a slot too far", "in.ssz --to 100000000 -o old.ssz", 1, /--max-slots/],
  ["a lowered limit", "in.ssz --to 150 --max-slots 53 -o old.ssz", 1, /53/],
  ["a missing input", "absent.ssz --to 150 -o old.ssz", 1, /absent\.ssz/],
  ["a missing folder", "in.ssz --to 150 -o no/new.ssz", 1, /"no\/new.ssz": no such file/],
  ["a folder", "in.ssz --to 150 -o .", 1, /got a folder/],
  ["a new folder", "in.ssz --to 150 -o new/", 1, /got a folder/],
  ["an empty name", "in.ssz --to 150 --out=", 1, /got no name/],
  ["JSON beside SSZ", "in.ssz --to 150 -o - --json", 1, /--json/],
  ["no --to", "in.ssz -o old.ssz", 2, /--to/],
  ["no --out", "in.ssz --to 150", 2, /--out/],
  ["a fraction", "in.ssz --to 1.5 -o old.ssz", 2, /decimal digits/],
])("%s is refused, and changes nothing", (_, args, status, message) => {
  const { advance, expectUntouched } = setUp();
  const result = advance(...args.split(" "));
  expect(result).toEqual({ status, stdout: "", stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toMatch(/^\s+at |\.tmp/m);
  expectUntouched();
});

test("an unknown network needs its configuration", () => {
  const { path, expectUntouched } = setUp();
  const result = cresset(["advance", "in.ssz", "--to", "150", "-o", "old.ssz"], { cwd: path });
  expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/config/) });
  expectUntouched();
});

if (process.platform !== "win32") {
  describe("on POSIX", () => {
    test("a replaced file keeps its mode and its links", () => {
      const { path, advance, holdsResult } = setUp();
      chmodSync(join(path, "old.ssz"), 0o660);
      symlinkSync("old.ssz", join(path, "link.ssz"));
      expect(advance("in.ssz", "--to", "150", "-o", "link.ssz").status).toBe(0);
      expect(holdsResult("old.ssz")).toBe(true);
      expect(lstatSync(join(path, "link.ssz")).isSymbolicLink()).toBe(true);
      expect(statSync(join(path, "old.ssz")).mode & 0o777).toBe(0o660);
    });

    test("a read-only file is not replaced", () => {
      const { path, expectUntouched } = setUp();
      chmodSync(path, 0o777);
      chmodSync(join(path, "old.ssz"), 0o444);
      // Root may write anything, so it becomes `nobody` once the module is loaded.
      const program = `
        const { withOutFile } = await import(${JSON.stringify(join(executable, "../out-file.js"))});
        if (process.getuid() === 0) process.setuid(65534);
        await withOutFile("old.ssz", (write) => write(Buffer.from("lost")));`;
      const args = ["--input-type=module", "--eval", program];
      const { stderr } = spawnSync(process.execPath, args, { cwd: path, encoding: "utf8" });
      expect(stderr).toContain('cannot write "old.ssz": permission denied.');
      expectUntouched();
    });

    test("a link to nowhere is not replaced", () => {
      const { path, advance } = setUp();
      symlinkSync("unmounted/new.ssz", join(path, "link.ssz"));
      expect(advance("in.ssz", "--to", "150", "-o", "link.ssz").stderr).toMatch(/symbolic link/);
      expect(lstatSync(join(path, "link.ssz")).isSymbolicLink()).toBe(true);
    });

    test("a named pipe is not replaced", () => {
      const { path, advance } = setUp();
      execFileSync("mkfifo", [join(path, "pipe")]);
      expect(advance("in.ssz", "--to", "150", "-o", "pipe").stderr).toMatch(/a device or a pipe/);
      expect(statSync(join(path, "pipe")).isFIFO()).toBe(true);
    });

    test("a write that fails halfway leaves nothing", () => {
      const { path, expectUntouched } = setUp();
      const args = [executable, "advance", "in.ssz", "-c", config, "--to=150", "-o=old.ssz"];
      const limited = ["-c", 'ulimit -f 8; exec "$@"', "sh", process.execPath, ...args];
      const { status, stderr } = spawnSync("sh", limited, { cwd: path, encoding: "utf8" });
      expect(stderr).toBe('error: cannot write "old.ssz": file too large.\n');
      expect(status).toBe(1);
      expectUntouched();
    });

    test.each(["SIGINT", "SIGTERM", "SIGHUP"] as const)("%s leaves nothing", async (signal) => {
      const { path, expectUntouched } = setUp();
      // It waits for a standard input that never ends.
      const args = [executable, "advance", "-", "--to=150", "-o=old.ssz"];
      const child = spawn(process.execPath, args, { cwd: path });
      const exit = once(child, "exit");
      try {
        await vi.waitFor(() => expect(readdirSync(path)).toHaveLength(3), { timeout: 25_000 });
      } finally {
        child.kill(signal);
      }
      expect(await exit).toEqual([null, signal]);
      expectUntouched();
    });
  });
}
