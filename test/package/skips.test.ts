// With CI=true a skipped test fails the run, under either test runner.

import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { root } from "../../scripts/run.ts";
import { countZigSkips } from "../../scripts/skips.ts";

describe("a vitest suite that lacks its vectors", () => {
  const folder = mkdtempSync(join(tmpdir(), "cresset-skips-"));
  afterAll(() => rmSync(folder, { recursive: true }));

  it.each([
    { CI: "", status: 0, stderr: "" },
    { CI: "true", status: 1, stderr: "Expected no skipped vitest test with CI=true, got 1.\n" },
  ])("says so, and exits $status with CI=$CI", ({ CI, status, stderr }) => {
    const support = JSON.stringify(join(root, "test/support/vectors.ts"));
    const suite = `import { describeVectors } from ${support}; describeVectors("roots", () => {});`;
    mkdirSync(join(folder, "test"), { recursive: true });
    writeFileSync(join(folder, "test/roots.test.ts"), suite);

    const args = ["node_modules/vitest/vitest.mjs", "run", "--dir", folder];
    const env = { ...process.env, CI, CRESSET_VECTORS: "" };
    const result = spawnSync(process.execPath, args, { cwd: root, env, encoding: "utf8" });
    expect(result.stdout).toContain("Skipped: roots (CRESSET_VECTORS is not set)");
    expect(result).toMatchObject({ status, stderr });
  });
});

describe("Zig's summary", () => {
  it.each([
    ["Build Summary: 4/4 steps succeeded; 11/11 tests passed", 0],
    ["Build Summary: 4/4 steps succeeded; 9/11 tests passed (2 skipped)", 2],
  ])("is read: %s", (summary, count) => {
    expect(countZigSkips(`${summary}\ntest success\n`)).toBe(count);
  });

  it("must count some tests", () => {
    expect(() => countZigSkips("Build Summary: 4/4 steps succeeded\n")).toThrow("got none");
  });
});
