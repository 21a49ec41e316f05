// A file that appears whole or not at all: it is written under another name, and then renamed.

import { randomBytes } from "node:crypto";
import { closeSync, fchmodSync, fsync, openSync, rmSync, writeFile } from "node:fs";
import { access, constants, lstat, realpath, rename, stat } from "node:fs/promises";
import { dirname, join, sep } from "node:path";
import { getSystemErrorMap, promisify } from "node:util";
import { CressetError } from "../error.ts";

export type Write = (chunk: Uint8Array) => Promise<void>;

const stopSignals = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/**
 * A path that cannot be written is refused before `fill` runs. After a failure or a signal, the
 * folder is as it was.
 *
 * @throws CressetError `write_failed`, or what `fill` throws.
 */
export async function withOutFile<Result>(
  path: string,
  fill: (write: Write) => Promise<Result>,
): Promise<Result> {
  const { target, mode } = await naming(path, () => findTarget(path));
  // The server passes over such a name, so the folder may be one that it serves.
  const temporary = join(dirname(target), `.cresset-${randomBytes(8).toString("hex")}.tmp`);
  const stopWatching = beforeStopSignal(() => rmSync(temporary, { force: true }));
  let file: number | undefined;
  try {
    // Not on the thread pool, where the file could be made after a signal had removed it.
    const opened = await naming(path, async () => openSync(temporary, "wx", mode));
    file = opened;
    if (mode !== undefined) await naming(path, async () => fchmodSync(opened, mode));
    const result = await fill((chunk) => naming(path, () => promisify(writeFile)(opened, chunk)));
    await naming(path, () => promisify(fsync)(opened));
    await naming(path, () => rename(temporary, target));
    return result;
  } finally {
    if (file !== undefined) {
      closeSync(file);
      rmSync(temporary, { force: true });
    }
    stopWatching();
  }
}

/** A file that is replaced keeps its permissions, and the links to it. */
async function findTarget(path: string): Promise<{ target: string; mode?: number }> {
  const found = await stat(path).catch((error) => {
    if (error.code !== "ENOENT") throw error;
  });
  if (found?.isFile()) {
    // Renaming asks only the folder for permission, and would replace a read-only file.
    await access(path, constants.W_OK);
    return { target: await realpath(path), mode: found.mode & 0o777 };
  }
  if (!found && (await lstat(path).catch(() => undefined))) {
    throw new Error("it is a symbolic link to a file that does not exist");
  }
  const namesFolder = path.endsWith("/") || path.endsWith(sep) || found?.isDirectory();
  if (!found && !namesFolder && path !== "") return { target: path };
  // Renaming would put a plain file in the place of a device or a pipe.
  const got = namesFolder ? "a folder" : found ? "a device or a pipe" : "no name";
  throw new Error(`expected a file, or - for standard output, got ${got}`);
}

/** Node's own messages name the temporary file, which the user never asked for. */
async function naming<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
    throw new CressetError("write_failed", `cannot write ${JSON.stringify(path)}: ${reason}.`);
  }
}

/** The process then dies of the signal after all, so that a shell's loop stops too. */
function beforeStopSignal(cleanUp: () => void): () => void {
  const stopWatching = (): void => {
    for (const signal of stopSignals) process.off(signal, stop);
  };
  const stop = (signal: NodeJS.Signals): void => {
    cleanUp();
    stopWatching();
    process.kill(process.pid, signal);
  };
  for (const signal of stopSignals) process.on(signal, stop);
  return stopWatching;
}
