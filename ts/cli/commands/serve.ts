// `cresset serve`: runs the server until a signal stops it.

import { createServer, jsonLog, type LogLevel, type ServerOptions } from "../../server/index.ts";

type ServeOptions = Omit<ServerOptions, "paths" | "memoryBudget" | "log"> & {
  memory?: number;
  logLevel?: LogLevel;
};

const stopSignals = ["SIGINT", "SIGTERM"] as const;

export async function run(paths: string[], given: ServeOptions): Promise<void> {
  const { memory, logLevel, ...options } = given;
  const log = jsonLog(process.stderr, logLevel);
  const starting = createServer({ ...options, paths, memoryBudget: memory, log });
  // From the start, since a SIGHUP that nobody hears ends the process. The server logs a failure.
  process.on("SIGHUP", () => starting.then((server) => server.reload()).catch(() => {}));
  const server = await starting;
  const stopped = stopSignal();
  // Not `print`: the server goes on if nobody reads this.
  process.stdout.write(`${server.url}\n`);
  await stopped;
  await server.close();
}

/** The handlers go with the first signal, so that a second ends the process at once. */
function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of stopSignals) process.off(signal, stop);
      resolve();
    };
    for (const signal of stopSignals) process.on(signal, stop);
  });
}
