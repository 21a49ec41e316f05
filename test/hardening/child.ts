// Runs a script of this folder in a process of its own, without blocking the test's worker.

import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { root } from "../../scripts/run.ts";

interface Child {
  script: string;
  argument: string;
  flags: string[];
  environment?: NodeJS.ProcessEnv;
}

/** The JSON object that the script prints, and its `stderr`. Rejects unless it exits with 0. */
export async function runChild({ script, argument, flags, environment }: Child) {
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    ["--expose-gc", ...flags, join(import.meta.dirname, script), argument],
    { cwd: root, env: { ...process.env, ...environment }, timeout: 300_000 },
  );
  return { ...JSON.parse(stdout), stderr };
}
