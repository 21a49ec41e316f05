// twemproxy on loopback, in front of two Redis servers of our own.

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort, hasRedis, host, startRedis, until } from "./redis-server.ts";

export const hasProxy = hasRedis && spawnSync("nutcracker", ["--version"]).status === 0;

/** `settings` are more lines of the pool's YAML. */
export async function startProxy(settings: string[] = []) {
  const shards = [await startRedis(), await startRedis()];
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "cresset-proxy-"));
  const pool = [`listen: ${host}:${port}`, "redis: true", "hash: md5", "distribution: modula"];
  const servers = shards.map((shard, index) => `  - ${host}:${shard.port}:1 shard${index}`);
  const config = join(folder, "proxy.yml");
  writeFileSync(
    config,
    `${["pool:", ...pool, ...settings, "servers:", ...servers].join("\n  ")}\n`,
  );
  const stats = ["-a", host, "-s", `${await freePort()}`];
  const flags = ["-c", config, "-o", join(folder, "log"), "-p", join(folder, "pid"), ...stats];
  const child = spawn("nutcracker", flags, { stdio: "inherit" });
  const kill = (): boolean => child.kill("SIGKILL");
  process.on("exit", kill);
  await until(() => listens(port));
  const close = async (): Promise<void> => {
    process.off("exit", kill);
    if (kill()) await once(child, "exit");
    await Promise.all(shards.map((shard) => shard.close()));
    rmSync(folder, { recursive: true, force: true });
  };
  return { port, shards, close };
}

function listens(port: number): Promise<boolean> {
  const socket = connect(port, host);
  return once(socket, "connect")
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}
