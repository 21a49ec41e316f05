// Keeps inputs that are slow to make between runs.

import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const directory = resolve(
  process.env.CRESSET_BENCH_CACHE || fileURLToPath(new URL("../../.cache", import.meta.url)),
);

/** The path of a file that `write` makes once. An interrupted run leaves no half of it there. */
export function cachedFile(name: string, write: (path: string) => void): string {
  const path = join(directory, name);
  if (existsSync(path)) return path;
  console.error(`Making ${path}`);
  mkdirSync(directory, { recursive: true });
  const partialPath = `${path}.${process.pid}.partial`;
  write(partialPath);
  renameSync(partialPath, path);
  return path;
}
