// The server's processor time for each worst request, against the units that it charged.

import { readInput } from "../harness/sample.ts";
import {
  type Ask,
  ask,
  head,
  type Input,
  startServer,
  worstBlockRequests,
  worstRequests,
} from "./routes-client.ts";

const defaultQuota = 10_000;
/** A request is repeated for this much of the server's time, after as much to warm up. */
const spellMs = 250;

const { paths, blockPath, validatorCount } = readInput<Input>();
// Every request is charged, and none refused.
const limits = { tiers: { anonymous: { limit: 100_000_000, window: "1m" as const } } };
let server = await startServer(paths, 2, { limits });
const { headSlot } = server;
const figures: Record<string, Record<string, number>> = {};

const worst = await worstRequests(server, validatorCount);
// The code that all routes share is compiled first.
await spend(() => [{ path: `${head}/root` }], 3000);
await spendOnEach(worst);

const epoch = Math.floor(headSlot / 32);
let loadCount = 0;
figures["a state that is not in memory, with its indexes"] = await spend(() => {
  const state = `/eth/v1/beacon/states/${headSlot - (++loadCount % 3)}`;
  const shuffles = [-1, 0, 1].map((step) => `committees?epoch=${epoch + step}&index=0&limit=1`);
  const lookups = Array<string>(20).fill(`validators?id=0x${"1".repeat(96)}`);
  const routes = [...shuffles, ...lookups, "validators?status=exited&limit=1"];
  return routes.map((route) => ({ path: `${state}/${route}` }));
}, 3000);
let distance = 2;
figures["duties that advance the head"] = await spend(() => [
  { path: `/eth/v2/validator/duties/proposer/${epoch + distance++}` },
]);
server.stop();

// A server of their own, so that the block changes nothing that is measured above.
server = await startServer([paths[0], blockPath], 2, { limits });
await spend(() => [{ path: `${head}/root` }], 1000);
await spendOnEach(worstBlockRequests(headSlot));
server.stop();
console.log(JSON.stringify(figures));

async function spendOnEach(requests: Record<string, Ask>): Promise<void> {
  for (const [name, request] of Object.entries(requests)) {
    await spend(() => [request]);
    figures[name] = await spend(() => [request]);
  }
}

/** The figures are those of one round of requests. */
async function spend(round: () => Ask[], durationMs = spellMs): Promise<Record<string, number>> {
  const before = await server.usage();
  let [after, roundCount, sentCount] = [before, 0, 0];
  for (let batch = 1; after.cpuMs - before.cpuMs < durationMs; batch = Math.ceil(roundCount / 2)) {
    for (const request of Array.from({ length: batch }, round).flat()) {
      const status = await ask(server.url, request);
      if (status !== (request.status ?? 200)) {
        throw new Error(`${request.path.slice(0, 100)} answered ${status}.`);
      }
      sentCount += 1;
    }
    roundCount += batch;
    do after = await server.usage();
    while (after.requestCount < before.requestCount + sentCount);
  }
  const [cpuMs, units] = [after.cpuMs - before.cpuMs, after.units - before.units];
  const secondsAQuota = (defaultQuota * cpuMs) / units / 1000;
  return { cpuMs: cpuMs / roundCount, units: units / roundCount, secondsAQuota };
}
