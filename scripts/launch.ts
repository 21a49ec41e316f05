// Brings the optimised addon up to date, then runs the program that the arguments name.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { buildAddon } from "./artifacts.ts";
import { buildPage } from "./page.ts";
import { main, root, tsx } from "./run.ts";
import { host } from "./targets.ts";

main(async () => {
  const [program, ...args] = process.argv.slice(2);
  if (program === undefined) throw new Error("Expected a TypeScript file to run, got none.");
  if (!existsSync(join(root, "prebuilds"))) {
    console.error("Compiling the addon. The first time, this takes a few minutes.");
  }
  await buildAddon(host);
  buildPage();
  await tsx(program, ...args);
});
