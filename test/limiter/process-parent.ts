// Starts process-child.js as a process or a thread, and ends it with the running test.

import { type ChildProcess, fork } from "node:child_process";
import type { EventEmitter } from "node:events";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { onTestFinished } from "vitest";

const childScript = join(import.meta.dirname, "process-child.js");

/** Loaded and idle, so that several can be set off at the same moment. */
export type Child = { run(input?: unknown): Promise<ReturnType<typeof JSON.parse>> };

export async function startChild(
  job: string,
  options: object,
  environment: Record<string, string> = {},
): Promise<Child & { process: ChildProcess }> {
  const child = fork(childScript, [job, JSON.stringify(options)], {
    env: { ...process.env, ...environment },
    execArgv: ["--expose-gc"],
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  return { process: child, ...(await whenLoaded(child, (message) => child.send(message))) };
}

export function startThread(job: string, options: object): Promise<Child> {
  const worker = new Worker(childScript, { argv: [job, JSON.stringify(options)], execArgv: [] });
  onTestFinished(async () => void (await worker.terminate()));
  return whenLoaded(worker, (message) => worker.postMessage(message));
}

async function whenLoaded(child: EventEmitter, send: (message: object) => void): Promise<Child> {
  const reply = (): Promise<unknown> =>
    new Promise((resolve, reject) => {
      const exited = (code: number, signal?: string): void =>
        reject(new Error(`expected a reply, got an exit with ${signal ?? code}.`));
      child.once("exit", exited).once("message", (message) => {
        child.off("exit", exited);
        resolve(message);
      });
    });
  await reply();
  return {
    run(input) {
      send({ input });
      return reply();
    },
  };
}
