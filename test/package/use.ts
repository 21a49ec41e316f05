// What must work wherever cresset is installed, on whichever Node.

import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ssz } from "@lodestar/types";
import { beforeAll, expect, it } from "vitest";
import { generateState } from "../../bench/generator/state.ts";
import { root } from "../../scripts/run.ts";
import { run } from "./project.ts";

const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** The entry points that need a peer, and that peer. */
export const builders = {
  "cresset/kysely": "kysely",
  "cresset/drizzle": "drizzle-orm",
  "cresset/knex": "knex",
};

export const entryPoints: string[] = Object.keys(manifest.exports)
  .filter((path) => path !== "./package.json")
  .map((path) => `cresset${path.slice(1)}`)
  .filter((name) => !(name in builders));

const bytes = generateState(256);
const rootBytes = ssz.fulu.BeaconState.hashTreeRoot(ssz.fulu.BeaconState.deserialize(bytes));
const stateRoot = `0x${Buffer.from(rootBytes).toString("hex")}`;

/** Adds tests to a suite that installs the package in `project`. */
export function describeUse(project: string, node: string): void {
  beforeAll(() => {
    mkdirSync(join(project, "states"), { recursive: true });
    writeFileSync(join(project, "states/state.ssz"), bytes);
    copyFileSync(join(import.meta.dirname, "user.cjs"), join(project, "user.cjs"));
  });

  it.each([
    ["import", "main"],
    ["import", "worker"],
    ["require", "main"],
    ["require", "worker"],
  ])("works by %s in the %s thread", async (loader, thread) => {
    expect(JSON.parse(await run(project, node, "user.cjs", loader, thread))).toEqual({
      isMainThread: thread === "main",
      exports: await exportsOfSources(),
      state: { roots: [stateRoot, stateRoot], failure: "CressetError" },
      reasons: ["ok", "ok", "limited"],
      id: "9007199254740993",
      served: stateRoot,
    });
  });

  it("runs the command", async () => {
    const command = `node_modules/cresset/${manifest.bin.cresset}`;
    expect(await run(project, node, command, "root", "states/state.ssz")).toBe(`${stateRoot}\n`);
  });

  it("says how to build on a platform with no addon", async () => {
    const program =
      'Object.defineProperty(process, "arch", { value: "riscv64" }); require("cresset")';
    const stderr = await run(project, node, "--eval", program).catch((error) => error.stderr);
    expect(stderr).toMatch(/no addon for \w+-riscv64.*`npm run build`.*CRESSET_ADDON/);
  });
}

async function exportsOfSources(): Promise<Record<string, string[]>> {
  const exports: Record<string, string[]> = {};
  for (const name of entryPoints) exports[name] = Object.keys(await import(name)).sort();
  return exports;
}
