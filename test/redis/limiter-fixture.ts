// A server for the enclosing suite, and limiters on it that share no count.

import { randomUUID } from "node:crypto";
import { RedisLimiter } from "cresset/redis";
import { afterAll, beforeAll, onTestFinished } from "vitest";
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
    server: () => server,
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

/** A limiter with default options on a client of its own, both closed with the test. */
export async function openLimiter(target, library, options, clientOptions = {}) {
  const { client, close } = await connect(target, library, clientOptions);
  onTestFinished(close);
  const errors: string[] = [];
  const onError = ({ message }) => errors.push(message);
  const limiter = new RedisLimiter({ client, prefix: `${randomUUID()}:`, onError, ...options });
  onTestFinished(() => limiter.close());
  return { client, limiter, errors };
}
