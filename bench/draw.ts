// `npm run figures` redraws the chart and the tables from bench/results.json, and measures nothing.

import { main } from "../scripts/run.ts";
import { writePages } from "./figures/pages.ts";

main(async () => writePages());
