// `npm run check:release -- NODE...` packs every target, and checks the tarball with this Node and
// with each one named. It leaves the tarball here, so that what is published is what was checked.

import { accessSync, constants } from "node:fs";
import { resolve } from "node:path";
import { main, tool } from "./run.ts";

main(async () => {
  // npm runs its scripts from the root, and keeps the caller's folder in INIT_CWD.
  const others = process.argv.slice(2).map((path) => resolve(process.env.INIT_CWD ?? "", path));
  for (const path of others) accessSync(path, constants.X_OK);
  process.env.CRESSET_NODES = JSON.stringify([process.execPath, ...others]);
  await tool("vitest/vitest.mjs", "run", "--config", "test/release/vitest.config.ts");
});
