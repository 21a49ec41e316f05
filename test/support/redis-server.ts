// Redis servers of our own on loopback, for tests and benchmarks.

import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";

export const host = "127.0.0.1";
export const hasRedis = spawnSync("redis-server", ["--version"]).status === 0;

export interface RedisServer {
  port: number;
  /** Runs one command on a connection of its own. */
  call(command: string, ...values: (string | number)[]): Promise<unknown>;
  kill(): Promise<void>;
  /** Freezes the process: connections stay open and nothing is answered. */
  stop(): void;
  resume(): void;
  /** Kills the server if it runs, and starts it empty on the same port. */
  restart(): Promise<void>;
  close(): Promise<void>;
}

export interface RedisCluster {
  /** The first node's port. */
  port: number;
  nodes: RedisServer[];
  close(): Promise<void>;
}

export async function startRedis(settings: string[] = []): Promise<RedisServer> {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "cresset-redis-"));
  const flags = ["--bind", host, "--port", `${port}`, "--dir", folder, "--save", "", ...settings];
  let child = await launch(flags);
  const killAtExit = (): unknown => child.kill("SIGKILL");
  process.on("exit", killAtExit);
  const kill = async (): Promise<void> => {
    if (child.kill("SIGKILL")) await once(child, "exit");
  };
  return {
    port,
    call: (command, ...values) => callOnce(port, command, values),
    kill,
    stop: () => void child.kill("SIGSTOP"),
    resume: () => void child.kill("SIGCONT"),
    async restart() {
      await kill();
      child = await launch(flags);
    },
    async close() {
      await kill();
      process.off("exit", killAtExit);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** Three masters, which hold slots 0 to 5460, 5461 to 10921, and the rest. */
export async function startCluster(): Promise<RedisCluster> {
  const nodes: RedisServer[] = [];
  for (const [first, last] of [
    [0, 5460],
    [5461, 10_921],
    [10_922, 16_383],
  ] as const) {
    const busPort = await freePort();
    const node = await startRedis(["--cluster-enabled", "yes", "--cluster-port", `${busPort}`]);
    await node.call("CLUSTER", "ADDSLOTSRANGE", first, last);
    await node.call("CLUSTER", "SET-CONFIG-EPOCH", nodes.length + 1);
    for (const other of nodes) await other.call("CLUSTER", "MEET", host, node.port, busPort);
    nodes.push(node);
  }
  for (const node of nodes) {
    await until(async () => `${await node.call("CLUSTER", "INFO")}`.includes("cluster_state:ok"));
  }
  const close = async (): Promise<void> => void (await Promise.all(nodes.map((n) => n.close())));
  return { port: (nodes[0] as RedisServer).port, nodes, close };
}

/** @throws Error if the condition does not come true in 30 seconds. */
export async function until(condition: () => boolean | Promise<boolean>): Promise<void> {
  const endMs = performance.now() + 30_000;
  while (!(await condition())) {
    if (performance.now() > endMs) throw new Error(`Expected this to come true: ${condition}`);
    await sleep(10);
  }
}

/** Trusts the child's own word that it listens, since another process may have taken the port. */
function launch(flags: string[]): Promise<ChildProcess> {
  const child = spawn("redis-server", flags, { stdio: ["ignore", "pipe", "inherit"] });
  return new Promise((resolve, reject) => {
    let log = "";
    child.stdout.on("data", (chunk) => {
      log += chunk;
      if (/ready to accept connections/i.test(log)) resolve(child);
    });
    child.on("error", reject);
    child.on("close", () => reject(new Error(`Expected redis-server to start, got:\n${log}`)));
  });
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, host);
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

async function callOnce(port: number, command: string, values: (string | number)[]) {
  const client = new Redis({ host, port, retryStrategy: () => null });
  try {
    return await client.call(command, ...values);
  } finally {
    client.disconnect();
  }
}
