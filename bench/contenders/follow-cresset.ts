// The course of the follow suite: the upstream and the clients of a follower in its own process.

import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { get, type IncomingMessage } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { BeaconStateView } from "../../ts/state/index.ts";
import { readInput, timed, writeSample } from "../harness/sample.ts";
import { readChain } from "./blocks-course.ts";
import { type FollowInput, playChain } from "./follow-course.ts";
import { Upstream } from "./follow-upstream.ts";
import type { Usage } from "./routes-process.ts";

const input = readInput<FollowInput & { probeIntervalMs: number }>();
const upstream = new Upstream(input.checkpointPath, firstBlock(), await genesis());
const folder = mkdtempSync(join(tmpdir(), "cresset-follow-"));
// Every request is charged, and none refused.
const limits = { tiers: { anonymous: { limit: 100_000_000, window: "1m" } } };
const options = JSON.stringify({ paths: folder, follow: await upstream.listen(), limits });
const server = fork(new URL("./routes-process.js", import.meta.url), [options]);
const [url] = await once(server, "message");
await untilIdle();

const events = await open("/eth/v1/events?topics=head");
const probeMs: number[] = [];
let isPlaying = true;
const probing = probe();
let root = "";
const blockMs = await playChain(input, async (bytes) => {
  root = upstream.announce(bytes);
  while (!`${await once(events, "data")}`.includes(root));
  const answer = await text(await open("/eth/v1/beacon/states/head/root"));
  if (!answer.includes(root)) throw new Error(`expected the root ${root}, got ${answer}.`);
  return performance.now() - upstream.sentAtMs;
});
isPlaying = false;
await probing;
probeMs.sort((a, b) => a - b);
const figures = {
  blockMs,
  peakMib: (await usage()).peakMib,
  stateMib: statSync(input.checkpointPath).size / 2 ** 20,
  probeP99Ms: probeMs[Math.floor(0.99 * probeMs.length)] as number,
};
writeSample({ answers: { root }, figures });
events.destroy();
server.disconnect();
await once(server, "exit");
upstream.close();
rmSync(folder, { recursive: true });

function firstBlock(): Buffer {
  return readChain(input.folder).next().value;
}

async function genesis(): Promise<object> {
  const state = await BeaconStateView.open(input.checkpointPath, { mapped: true });
  const hex = (bytes: unknown): string => `0x${Buffer.from(bytes as Uint8Array).toString("hex")}`;
  const data = {
    genesis_time: `${state.genesisTime}`,
    genesis_validators_root: hex(state.genesisValidatorsRoot),
    genesis_fork_version: hex(state.config?.GENESIS_FORK_VERSION),
  };
  state.close();
  return data;
}

async function usage(): Promise<Usage> {
  server.send("measure");
  return (await once(server, "message"))[0];
}

/** The follower loads the public keys in the background, and the yardstick before its clock. */
async function untilIdle(): Promise<void> {
  for (let last = -Infinity; ; await setTimeout(250)) {
    const { cpuMs } = await usage();
    if (cpuMs - last < 25) return;
    last = cpuMs;
  }
}

async function open(path: string): Promise<IncomingMessage> {
  const [response] = (await once(get(url + path), "response")) as [IncomingMessage];
  if (response.statusCode !== 200) throw new Error(`${path} answered ${response.statusCode}.`);
  return response;
}

async function probe(): Promise<void> {
  for (let index = 0; isPlaying; index = (index + 7919) % input.validatorCount) {
    const path = `/eth/v1/beacon/states/head/validators/${index}`;
    probeMs.push(1000 * (await timed(async () => text(await open(path))))[1]);
    await setTimeout(input.probeIntervalMs);
  }
}
