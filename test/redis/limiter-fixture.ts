// A server for the enclosing suite, and limiters on it that share no count.

import { randomUUID } from "node:crypto";
import { RedisLimiter } from "cresset/redis";
import { afterAll, beforeAll } from "vitest";
import { connect, startRedis } from "../support/redis.ts";

export function useRedis(startServer = startRedis) {
  let server: Awaited<ReturnType<typeof startServer>>;
  let connection: Awaited<ReturnType<typeof connect>>;
  beforeAll(async () => {
    server = await startServer();
    connection = await connect(server);
  });
  afterAll(async () => {
    connection?.close();
    await server?.close();
  });
  return {
    client: () => connection.client,
    /** A failure of the store shows as a denial, where a local fallback would hide it. */
    create: (options) =>
      new RedisLimiter({
        client: connection.client,
        prefix: `${randomUUID()}:`,
        timeout: "60s",
        onStoreError: "deny",
        ...options,
      }),
  };
}
