// Compiles better-sqlite3 for the tests. Packages are installed without their scripts, so that
// `npm start` and an install from git need no C++ compiler.

import { existsSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { node, root } from "./run.ts";

/** Does nothing if there is a binary that this Node can load. */
export async function buildSqlite(): Promise<void> {
  if (loads()) return;
  const gyp = process.env.npm_config_node_gyp;
  if (gyp === undefined) throw new Error("Expected npm to name its node-gyp: run `npm test`.");
  // The headers beside Node spare a download.
  const prefix = dirname(dirname(realpathSync(process.execPath)));
  const headers = existsSync(join(prefix, "include/node/node.h")) ? [`--nodedir=${prefix}`] : [];
  const folder = realpathSync(join(root, "node_modules/better-sqlite3"));
  // Optimising takes minutes, and the tests' tables are small.
  const inherited = process.env;
  process.env = { ...inherited, CFLAGS: "-O0", CXXFLAGS: "-O0" };
  const args = ["rebuild", "--release", "--jobs=max", `--directory=${folder}`, ...headers];
  const building = node(gyp, ...args);
  // The child has its copy by now, and other steps run meanwhile.
  process.env = inherited;
  await building;
}

function loads(): boolean {
  try {
    const Database = createRequire(import.meta.url)("better-sqlite3");
    new Database(":memory:").close();
    return true;
  } catch {
    return false;
  }
}
