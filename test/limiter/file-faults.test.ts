// What can happen to a limiter's file behind its back.

import { execFile } from "node:child_process";
import { copyFileSync, readFileSync, renameSync, rmSync, statSync, truncateSync } from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { Limiter } from "cresset/limiter";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { root } from "../../scripts/run.ts";
import { interpose } from "../hardening/interpose.ts";
import { scratchFile } from "./file-scratch.ts";

const policies = { api: { limit: 10, window: "1h" } };

function open(file = scratchFile()) {
  const limiter = new Limiter({ policies, file, capacity: 10_000 });
  onTestFinished(() => limiter.close());
  return { limiter, file };
}

it("warns once of each open file that is deleted or replaced, and goes on counting", async () => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const [, closed, deleted, replaced] = [open(), open(), open(), open()];
  closed.limiter.close();
  rmSync(closed.file);
  deleted.limiter.check("api", "key");
  rmSync(deleted.file);
  await vi.waitFor(() => expect(warn).toHaveBeenCalled(), 20_000);
  copyFileSync(replaced.file, `${replaced.file}.copy`);
  renameSync(`${replaced.file}.copy`, replaced.file);
  await vi.waitFor(() => expect(warn.mock.calls.length).toBeGreaterThan(1), 20_000);
  const code = { code: "CRESSET_LIMITER_FILE_LOST" };
  expect(warn.mock.calls).toEqual([
    [expect.stringContaining(`${deleted.file}: the limiter's file was deleted`), code],
    [expect.stringContaining(`${replaced.file}: the limiter's file was replaced`), code],
  ]);
  expect(deleted.limiter.check("api", "key").remaining).toBe(8);
}, 60_000);

describe.runIf(process.platform === "linux")("a sparse copy", () => {
  /** Past its header, a table without keys is zeros. */
  function sparseFile() {
    const { limiter, file } = open();
    limiter.close();
    const { size } = statSync(file);
    truncateSync(file, 164_096);
    truncateSync(file, size);
    expect(statSync(file).blocks * 512).toBeLessThan(size);
    return file;
  }

  it("gets all its blocks when it is opened", () => {
    const { limiter, file } = open(sparseFile());
    expect(statSync(file).blocks * 512).toBeGreaterThanOrEqual(statSync(file).size);
    expect(limiter.check("api", "key").remaining).toBe(9);
  });

  it("is no_space on a full disk, where a whole file still opens", async () => {
    const [sparse, whole] = [sparseFile(), open().file];
    const before = readFileSync(sparse);
    const { shim, addon } = await interpose("full-disk", dirname(sparse));
    const script = `
      import { Limiter } from "./ts/limiter/index.ts";
      for (const file of process.argv.slice(1)) {
        try { console.log(new Limiter({ policies: {}, file }).closed ? "closed" : "open"); }
        catch (error) { console.log(error.code); }
      }`;
    const { stdout } = await promisify(execFile)(
      process.execPath,
      ["--import", "tsx", "--input-type=module", "-e", script, sparse, whole],
      { cwd: root, env: { ...process.env, LD_PRELOAD: shim, CRESSET_ADDON: addon } },
    );
    expect(stdout).toBe("no_space\nopen\n");
    expect(readFileSync(sparse).equals(before)).toBe(true);
  }, 120_000);
});
