// `npm run build` makes all that the package ships. With `-- --debug` it makes only a Debug addon
// and the page, which take seconds and are all that code run from ts/ needs.

import { rmSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { buildAddon, buildDist } from "./artifacts.ts";
import { buildPage } from "./page.ts";
import { main, root } from "./run.ts";
import { chooseTargets, isPacking } from "./targets.ts";

main(async () => {
  const { values } = parseArgs({ options: { debug: { type: "boolean" } } });
  const targets = chooseTargets(process.env);
  // Whatever an earlier build left there would be shipped.
  if (isPacking(process.env)) rmSync(join(root, "prebuilds"), { recursive: true, force: true });
  for (const target of targets) {
    if (target.triple) console.error(`Building the addon for ${target.triple}.`);
    await buildAddon(target, values);
  }
  if (values.debug) buildPage();
  else await buildDist();
});
