// `npm run build` makes all that the package ships. With `-- --debug` it makes only a Debug addon,
// which takes seconds and is all that code run from ts/ needs.

import { parseArgs } from "node:util";
import { buildAddon, buildDist, host } from "./artifacts.ts";
import { main } from "./run.ts";

main(async () => {
  const { values } = parseArgs({ options: { debug: { type: "boolean" } } });
  await buildAddon(host, values);
  if (!values.debug) await buildDist();
});
