// Builds and loads the fixture addon, and runs scripts against it in processes of their own.

import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { findZig, root } from "../../scripts/run.ts";
import { loadAddon } from "../../ts/addon/load.ts";
import type * as Fixture from "../../zig-out/fixture/fixture.js";

const fixturePath = join(root, "zig-out/fixture/fixture.node");

const run = promisify(execFile);

/** Prints nothing, since one test expects a failure: rejects with the compiler's `stderr`. */
export async function buildFixture(...options: string[]): Promise<void> {
  await run(findZig(), ["build", "fixture", ...options], { cwd: root });
}

export async function loadFixture(): Promise<typeof Fixture> {
  await buildFixture();
  return loadAddon<typeof Fixture>(fixturePath);
}

/** Source that loads the fixture as `addon`, in a process or in a worker. */
export const prelude = `
  const addon = require(${JSON.stringify(fixturePath)});
  addon.setErrorClass(class extends Error {
    constructor(code, message) { super(message); this.code = code; }
  });
`;

/** What the script prints. Rejects unless its process exits with 0. */
export async function runScript(script: string): Promise<string> {
  const { stdout } = await run(process.execPath, ["--expose-gc", "-e", script]);
  return stdout.trim();
}
