// `npm run bench -- [suite...]` runs the named suites, or the usual ones, and records the results.

import { buildDist } from "../scripts/artifacts.ts";
import { writePages } from "./figures/pages.ts";
import { printReport, type Report, saveReport } from "./harness/report.ts";

type Suite = { run(): Report | Promise<Report> };

const suites = new Map<string, () => Promise<Suite>>([
  ["state", () => import("./suites/state.ts")],
  ["queries", () => import("./suites/queries.ts")],
  ["transition", () => import("./suites/transition.ts")],
  ["blocks", () => import("./suites/blocks.ts")],
  ["answers", () => import("./suites/answers.ts")],
  ["limiter", () => import("./suites/limiter.ts")],
  ["http", () => import("./suites/http.ts")],
  ["redis", () => import("./suites/redis.ts")],
  ["server", () => import("./suites/server.ts")],
  ["routes", () => import("./suites/routes.ts")],
  ["follow", () => import("./suites/follow.ts")],
  ["cursor", () => import("./suites/cursor.ts")],
  ["text", () => import("./suites/text.ts")],
  ["scale", () => import("./suites/scale.ts")],
]);
/** These need gigabytes of memory and disk. */
const onlyWhenNamed = new Set(["scale"]);

const requested = process.argv.slice(2).map((name) => name.toLowerCase());
const unknown = requested.find((name) => !suites.has(name));
if (unknown !== undefined) {
  console.error(`expected a suite (${[...suites.keys()].join(", ")}), got "${unknown}".`);
  process.exit(2);
}

await buildDist();
for (const [name, load] of suites) {
  if (requested.length > 0 ? !requested.includes(name) : onlyWhenNamed.has(name)) continue;
  const report = await (await load()).run();
  printReport(name, report);
  saveReport(name, report);
}
writePages();
