// The course that every contender of the redis suite runs: callers that each await one check after
// another, over one connection.

import { Redis } from "ioredis";
import { createClient } from "redis";
import type { Sample } from "../harness/sample.ts";
import { keyOf } from "./limiter-course.ts";

export type CourseInput = {
  host: string;
  port: number;
  library: "ioredis" | "ioredis, pipelined" | "node-redis";
  callerCount: number;
  keyCount: number;
  durationMs: number;
};

export type Client = Awaited<ReturnType<typeof connect>>["client"];

/** Rejects unless Redis allowed the call. */
export type Check = (key: string) => Promise<unknown>;

export async function runCourse(
  input: CourseInput,
  open: (client: Client) => Check,
): Promise<Sample> {
  const { client, close } = await connect(input);
  const observer = new Redis(input.port, input.host);
  await observer.flushall();
  const check = open(client);
  await runCallers(check, input);
  const [startMs, startSeconds] = [performance.now(), await serverSeconds(observer)];
  const callCount = await runCallers(check, input);
  const checksPerSecond = (callCount * 1000) / (performance.now() - startMs);
  const serverMicroseconds = (((await serverSeconds(observer)) - startSeconds) * 1e6) / callCount;
  observer.disconnect();
  close();
  return { answers: {}, figures: { checksPerSecond, serverMicroseconds } };
}

async function runCallers(check: Check, input: CourseInput): Promise<number> {
  const endMs = performance.now() + input.durationMs;
  let callCount = 0;
  const runCaller = async (): Promise<void> => {
    while (performance.now() < endMs) await check(keyOf(callCount++, input.keyCount));
  };
  await Promise.all(Array.from({ length: input.callerCount }, runCaller));
  return callCount;
}

async function connect({ host, port, library }: CourseInput) {
  if (library === "node-redis") {
    // Its default deadline costs a timer for each command.
    const client = createClient({ socket: { host, port }, commandOptions: { timeout: 0 } });
    await client.connect();
    return { client, close: () => client.destroy() };
  }
  const client = new Redis({ host, port, enableAutoPipelining: library !== "ioredis" });
  await client.ping();
  return { client, close: () => client.disconnect() };
}

/** The processor time that Redis has used. */
async function serverSeconds(observer: Redis): Promise<number> {
  const matches = (await observer.info("cpu")).matchAll(/used_cpu_(?:sys|user):([\d.]+)/g);
  return [...matches].reduce((sum, match) => sum + Number(match[1]), 0);
}
