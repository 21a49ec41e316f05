// Suites that need Redis, and a connected client of each library and major version.

import { once } from "node:events";
import { describe, it } from "vitest";
import { hasRedis, host } from "./redis-server.ts";

export * from "./redis-server.ts";

/** A suite that needs redis-server. Without it the body is not run, and it says so. */
export function describeRedis(name: string, body: () => void): void {
  if (hasRedis) describe(name, body);
  else it.skip(`${name} (redis-server is not on the PATH)`);
}

const libraries = {
  "ioredis 6": async (target, options) => ioredis(await import("ioredis"), target, options),
  "ioredis 5": async (target, options) => ioredis(await import("ioredis5"), target, options),
  "node-redis 6": async (target, options) => nodeRedis(await import("redis"), target, options),
  "node-redis 5": async (target, options) => nodeRedis(await import("redis5"), target, options),
};

export const libraryNames = Object.keys(libraries) as (keyof typeof libraries)[];

/** Gives `{ client, close }`. `target` is what `startRedis` or `startCluster` gave. */
export function connect(target: { port: number }, library = libraryNames[0], options = {}) {
  return libraries[library](target, options);
}

// The tests break connections on purpose, and both libraries report that as an event.
function ignore(): void {}

async function ioredis({ Redis, Cluster }, { port, nodes }, options) {
  const client = nodes
    ? new Cluster([{ host, port }], options)
    : new Redis({ host, port, retryStrategy: () => 20, ...options });
  await once(client.on("error", ignore), "ready");
  return { client, close: () => client.disconnect() };
}

async function nodeRedis({ createClient, createCluster }, { port, nodes }, options) {
  const socket = { reconnectStrategy: () => 20 };
  const url = `redis://${host}:${port}`;
  const client = nodes
    ? createCluster({ rootNodes: [{ url }], defaults: { socket }, ...options })
    : createClient({ url, socket, ...options });
  await client.on("error", ignore).connect();
  return { client, close: () => client.destroy() };
}
