// Four cluster workers share limits: through cresset's file, or through RateLimiterCluster's
// messages to the primary, with `inFlight` calls pending in each worker.

import cluster from "node:cluster";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { RateLimiterCluster, RateLimiterClusterMaster } from "rate-limiter-flexible";
import { Limiter } from "../../ts/limiter/index.ts";
import { readInput, timed, writeSample } from "../harness/sample.ts";
import { type CourseInput, keyOf, type Lap, policy, runLaps } from "./limiter-course.ts";
import { singleCalls } from "./limiter-single.ts";

const { keyCount, durationMs, inFlight } = readInput<CourseInput & { inFlight?: number }>();

function overMessages(laneCount: number): Lap {
  const options = { points: policy.limit, duration: policy.window / 1000, keyPrefix: "a" };
  const limiter = new RateLimiterCluster({ ...options, timeoutMs: 60_000 });
  return async (first, count) => {
    let call = first;
    const lane = async (): Promise<void> => {
      while (call < first + count) await limiter.consume(keyOf(call++, keyCount));
    };
    await Promise.all(Array.from({ length: laneCount }, lane));
    return count;
  };
}

/** The library's own messages are objects, so ours are numbers. */
function nextNumber(source: NodeJS.EventEmitter): Promise<number> {
  return new Promise((resolve) => {
    source.on("message", function listener(message) {
      if (typeof message !== "number") return;
      source.off("message", listener);
      resolve(message);
    });
  });
}

async function work(file?: string): Promise<void> {
  const lap = inFlight
    ? overMessages(inFlight)
    : singleCalls(new Limiter({ policies: { api: policy }, capacity: keyCount, file }), keyCount);
  process.send?.(await runLaps(lap, durationMs / 2));
  await nextNumber(process);
  process.send?.(await runLaps(lap, durationMs));
}

async function direct(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "cresset-bench-"));
  if (inFlight) new RateLimiterClusterMaster();
  const environment = { LIMITS_FILE: join(folder, "limits.bin") };
  const workers = Array.from({ length: 4 }, () => cluster.fork(environment));
  cluster.on("exit", (worker) => {
    if (!worker.exitedAfterDisconnect) throw new Error("expected a count, got a worker's exit.");
  });
  await Promise.all(workers.map(nextNumber));
  const [counts, seconds] = await timed(() => {
    for (const worker of workers) worker.send(0);
    return Promise.all(workers.map(nextNumber));
  });
  await Promise.all(workers.map((worker) => once(worker.disconnect(), "exit")));
  rmSync(folder, { recursive: true });
  const nanoseconds = (seconds * 1e9) / counts.reduce((sum, count) => sum + count);
  writeSample({ answers: {}, figures: { nanoseconds } });
}

await (cluster.isPrimary ? direct() : work(process.env.LIMITS_FILE));
