// The server of the server suite, in a process of its own. It first sends its URL, and then answers
// each message with the MiB by which its memory has peaked above that of the message before.

import { statSync } from "node:fs";
import { createServer } from "../../ts/server/index.ts";
import { readInput } from "../harness/sample.ts";

const paths = readInput<[string, ...string[]]>();
const server = await createServer({
  paths,
  port: 0,
  // Room for two states, so that a third has to take the place of one.
  memoryBudget: 3 * statSync(paths[0]).size,
  // Every request is charged, and none refused.
  limits: { tiers: { anonymous: { limit: 100_000_000, window: "1m" } } },
});

let [base, peak] = [0, 0];
setInterval(() => {
  peak = Math.max(peak, process.memoryUsage.rss());
}, 10).unref();
process.on("message", () => {
  const now = process.memoryUsage.rss();
  process.send?.((Math.max(peak, now) - base) / 2 ** 20);
  [base, peak] = [now, now];
});
process.on("disconnect", () => server.close());
process.send?.(server.url);
