#!/usr/bin/env tsx
// Stands in for node-gyp under prebuildify: builds with Zig, and leaves the addon where node-gyp
// would have left it.

import { copyFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { main, root, zig } from "./run.ts";

main(async () => {
  const debug = process.argv.includes("--debug");
  const triple = process.env.CRESSET_ZIG_TARGET;
  const prefix = join(root, "zig-out", triple ?? "");
  const options = [debug ? ["-Doptimize=Debug"] : [], triple ? [`-Dtarget=${triple}`] : []];
  await zig("build", "--prefix", prefix, ...options.flat());

  const folder = join(root, "build", debug ? "Debug" : "Release");
  mkdirSync(folder, { recursive: true });
  copyFileSync(join(prefix, "lib/cresset.node"), join(folder, "cresset.node"));
});
