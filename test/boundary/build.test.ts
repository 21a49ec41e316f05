import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { root } from "../../scripts/run.ts";
import { findAddon, loadAddon } from "../../ts/addon/load.ts";
import { buildFixture } from "./fixture.ts";

function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "cresset-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

test("a misspelled name or a type that cannot cross fails the build", async () => {
  const build = buildFixture("-Dfixture=test/boundary/misdeclared.zig", "-p", temporaryFolder());
  const stderr = await build.catch((error: { stderr: string }) => error.stderr);
  expect(stderr).toMatch(/cannot export 'getBalanse' .*: there is no public declaration/);
  expect(stderr).toMatch(/'takeCallback' .*: \*const fn \(\) void cannot cross from JavaScript/);
  expect(stderr).toMatch(/'giveHalf' .*: f16 cannot cross to JavaScript/);
  expect(stderr).toMatch(/'fillLater' .*: \[\]u8 cannot cross from JavaScript/);
});

test("the declaration follows the Zig signatures", async () => {
  await buildFixture();
  const declaration = readFileSync(join(root, "zig-out/fixture/fixture.d.ts"), "utf8");
  for (const line of [
    "  get value(): number;",
    "  static zero(): Counter;",
    "  private constructor();",
    "): Promise<{ text: string; sum: Counter; squares: Uint32Array; }>;",
    "function uint256(argument1: number | bigint): bigint;",
    "function join(argument1: string, argument2: string): string;",
    "function optional(argument1?: number | bigint | null | undefined): number | null;",
  ]) {
    expect(declaration).toContain(line);
  }
});

test("a missing binary says how to build one", () => {
  const folder = temporaryFolder();
  const message = expect.stringContaining("npm run build");
  const unavailable = expect.objectContaining({ code: "addon_unavailable", message });
  expect(() => findAddon(folder)).toThrow(unavailable);
  expect(() => loadAddon(join(folder, "cresset.node"))).toThrow(unavailable);
});
