// The course of the server suite: a client of `server-process.ts`, over loopback.

import { fork } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { finished } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { readInput, timed, writeSample } from "../harness/sample.ts";
import { drain } from "./server-drain.ts";

type Input = {
  path: string;
  /** Of the slots one and two before that of `path`. */
  coldPaths: string[];
  pageSize: number;
  loadCount: number;
  probeIntervalMs: number;
};

const input = readInput<Input>();
const paths = JSON.stringify([input.path, ...input.coldPaths]);
const server = fork(new URL("./server-process.js", import.meta.url), [paths]);
const [url] = await once(server, "message");
const states = "/eth/v1/beacon/states";
const list = `${states}/head/validators`;

await addedMib();
const figures = { ...(await measureList()), addedMib: await addedMib(), ...(await measurePages()) };
writeSample({
  figures: { ...figures, ...(await measureUnderLoad()) },
  answers: { "the list's digest": await digestList() },
});
server.disconnect();

async function addedMib(): Promise<number> {
  server.send("measure");
  return (await once(server, "message"))[0];
}

async function request(path: string, onData = (_: Buffer): unknown => 0): Promise<void> {
  const [response] = (await once(get(url + path), "response")) as [IncomingMessage];
  if (response.statusCode !== 200) throw new Error(`${path} answered ${response.statusCode}.`);
  await finished(response.on("data", onData));
}

async function textOf(path: string): Promise<string> {
  const chunks: Buffer[] = [];
  await request(path, (chunk) => chunks.push(chunk));
  return Buffer.concat(chunks).toString();
}

async function measureList(): Promise<Record<string, number>> {
  const [drainedSize, listSeconds] = await timed(() => drain(new URL(url + list)));
  let size = 0;
  const [, httpClientSeconds] = await timed(() => request(list, (chunk) => (size += chunk.length)));
  if (drainedSize < size) throw new Error(`expected ${size} bytes or more, got ${drainedSize}.`);
  return { listSeconds, httpClientSeconds };
}

/** Of `data` alone, which is the response's only array. */
async function digestList(): Promise<string> {
  const digest = createHash("sha256");
  let place: "before" | "inside" | "after" = "before";
  await request(list, (chunk) => {
    const start = place === "inside" ? 0 : chunk.indexOf("[");
    if (start < 0) return;
    const end = chunk.indexOf("]", start);
    digest.update(chunk.subarray(start, end < 0 ? undefined : end + 1));
    place = end < 0 ? "inside" : "after";
  });
  return digest.digest("hex");
}

/** Follows the cursors to the last full page, and then asks for it and the first in turn. */
async function measurePages(): Promise<Record<string, number>> {
  const first = `${list}?limit=${input.pageSize}`;
  let last = first;
  for (let page: string | undefined = first; page !== undefined; ) {
    const text = await textOf(page);
    const cursor = /"next_cursor":"([^"]+)"/.exec(text)?.[1];
    if (cursor !== undefined || JSON.parse(text).data.length === input.pageSize) last = page;
    page = cursor && `${first}&cursor=${cursor}`;
  }
  const [firstMs, lastMs]: [number[], number[]] = [[], []];
  for (let round = 0; round < 200; round++) {
    firstMs.push(await timeRequest(first));
    lastMs.push(await timeRequest(last));
  }
  return { firstPageMs: quantile(firstMs, 0.5), lastPageMs: quantile(lastMs, 0.5) };
}

/** Small requests go out on a timer, answered or not, so that a stall counts for its length. */
async function measureUnderLoad(): Promise<Record<string, number>> {
  const headSlot = await findHeadSlot();
  let isLoading = true;
  const streaming = (async () => {
    while (isLoading) await request(list);
  })();
  await sleep(100);
  const small = ["finality_checkpoints", "validators/77", "validator_balances?id=1,20,200", "root"];
  const probes: Promise<number>[] = [];
  const timer = setInterval(() => {
    probes.push(timeRequest(`${states}/head/${small[probes.length % small.length]}`));
  }, input.probeIntervalMs);
  const loadMs: number[] = [];
  for (let load = 0; load < input.loadCount; load++) {
    loadMs.push(await timeRequest(`${states}/${headSlot - 1 - (load % 2)}/root`));
  }
  clearInterval(timer);
  isLoading = false;
  const [probeMs] = await Promise.all([Promise.all(probes), streaming]);
  await requireLoads(1 + input.loadCount);
  return {
    loadMs: quantile(loadMs, 0.5),
    smallRequests: probeMs.length,
    p50Ms: quantile(probeMs, 0.5),
    p99Ms: quantile(probeMs, 0.99),
  };
}

async function findHeadSlot(): Promise<number> {
  return Number(JSON.parse(await textOf("/eth/v1/node/syncing")).data.head_slot);
}

/** A state that was still in memory would make the load a light one. */
async function requireLoads(expected: number): Promise<void> {
  const count = Number(/^cresset_state_loads_total (\d+)/m.exec(await textOf("/metrics"))?.[1]);
  if (count !== expected) throw new Error(`expected ${expected} loads, got ${count}.`);
}

async function timeRequest(path: string): Promise<number> {
  return 1000 * (await timed(() => request(path)))[1];
}

function quantile(values: number[], share: number): number {
  return values.toSorted((left, right) => left - right)[Math.floor(share * values.length)] ?? NaN;
}
