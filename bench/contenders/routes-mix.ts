// The server's peak memory while several clients, each with the default quota, make it hold all
// that they can. Its budget has room for the head alone, so no unused part of it hides anything.

import { connect, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { readInput } from "../harness/sample.ts";
import { ask, head, type Input, startServer, worstRequests } from "./routes-client.ts";

const { paths, validatorCount, mixSeconds, mixClients } = readInput<Input>();
const server = await startServer([paths[0], paths[0], paths[0]], 1, { trustProxy: "loopback" });
const worst = await worstRequests(server, validatorCount);
const sockets: Socket[] = [];
const endMs = performance.now() + 1000 * mixSeconds;

await Promise.all([
  holdConnections(),
  ...Array.from({ length: mixClients }, (_, client) => askWorst(client)),
  ...Array.from({ length: mixClients }, (_, client) => stall(client)),
]);
const { peakMib, units } = await server.usage();
if (units < 10_000) throw new Error(`expected a quota or more to be spent, got ${units} units.`);
for (const socket of sockets) socket.destroy();
const budgetMib = server.memoryBudget / 2 ** 20;
console.log(JSON.stringify({ budgetMib, peakMib }));
server.stop();

/** A connection that sends `parts`, and reads nothing. */
async function send(...parts: (string | Buffer)[]): Promise<void> {
  const socket = connect(Number(new URL(server.url).port), "127.0.0.1");
  sockets.push(socket);
  for (const part of parts) socket.write(part);
  await new Promise((resolve) => socket.on("connect", resolve).on("error", resolve));
}

/** More than the server takes: idle, or with most of the largest head. */
async function holdConnections(): Promise<void> {
  const partial = Buffer.from(`GET / HTTP/1.1\r\nA: ${"a".repeat(60_000)}`);
  for (let round = 0; round < 50 && performance.now() < endMs; round++) {
    await Promise.all(Array.from({ length: 110 }, (_, at) => (at < 20 ? send(partial) : send())));
  }
}

/** Every worst request that ends soon, again and again. */
async function askWorst(client: number): Promise<void> {
  const requests = Object.values(worst).filter(({ body }) => (body?.length ?? 0) > 2);
  for (let count = client; performance.now() < endMs; count++) {
    const request = requests[count % requests.length] as (typeof requests)[number];
    const headers = { ...request.headers, "X-Forwarded-For": `192.0.2.${client}` };
    const status = await ask(server.url, { ...request, headers }).catch(() => undefined);
    if (status !== 200) await sleep(100);
  }
}

/** Unfinished bodies, unread streams and pipelines. */
async function stall(client: number): Promise<void> {
  const from = `HTTP/1.1\r\nX-Forwarded-For: 198.51.100.${client}\r\n`;
  const post = `POST ${head}/validators ${from}Transfer-Encoding: chunked\r\n\r\nb00000\r\n`;
  const body = Buffer.alloc(11 * 2 ** 20, " ");
  while (performance.now() < endMs) {
    await send(post, body);
    await send(`GET ${head}/validators?status=active ${from}\r\n`);
    await send(`GET ${head}/validators?limit=10000 ${from}\r\n`.repeat(4));
    await send(`GET ${head}/validators?limit=99 ${from}\r\n`.repeat(120));
    await sleep(1500);
  }
}
