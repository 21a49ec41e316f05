// Connects through whichever Redis package the user has installed.

import { once } from "node:events";
import { CressetError } from "../../error.ts";
import type { RedisClient } from "../../redis/client.ts";

interface Connection {
  client: RedisClient & NodeJS.EventEmitter;
  disconnect(): void;
}

type Connector = (url: string) => Promise<Connection>;

/** Neither queues while it is offline, or an outage's charges would all arrive after it. */
const connectors: Record<string, Connector> = {
  async ioredis(url) {
    const { Redis } = await import("ioredis");
    const client = new Redis(url, { enableOfflineQueue: false, disconnectTimeout: 100 });
    return { client, disconnect: () => client.disconnect() };
  },
  async redis(url) {
    const { createClient } = await import("redis");
    const client = createClient({ url, disableOfflineQueue: true });
    // The same failure comes as an event.
    client.connect().catch(() => {});
    return { client, disconnect: () => void (client.isOpen && client.destroy()) };
  },
};

const connectTimeoutMs = 2000;

/**
 * Waits for the first attempt only: a server starts without Redis, as it goes on without it.
 *
 * @throws CressetError `redis_client_missing`.
 */
export async function connectRedis(
  url: string,
  onError: (error: Error) => void,
): Promise<Connection> {
  for (const connect of Object.values(connectors)) {
    const connection = await connect(url).catch(unlessMissing);
    if (connection === undefined) continue;
    connection.client.on("error", onError);
    const signal = AbortSignal.timeout(connectTimeoutMs);
    await once(connection.client, "ready", { signal }).catch(onError);
    return connection;
  }
  const message = "store.redis needs a client: run `npm install ioredis` or `npm install redis`.";
  throw new CressetError("redis_client_missing", message);
}

function unlessMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ERR_MODULE_NOT_FOUND") throw error;
}
