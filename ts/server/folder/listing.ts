// Lists the files that the operator's paths hold at this moment.

import type { BigIntStats } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { CressetError } from "../../error.ts";
import { isPassingFault } from "../chain/faults.ts";

export interface ListedFile {
  path: string;
  size: number;
  modifiedMs: number;
  /** Differs once the file is written to, replaced, or given other permissions. */
  stamp: string;
}

export interface Listing {
  files: ListedFile[];
  /** By path, why the system could not say what a name in the folder is. */
  faults: Map<string, unknown>;
}

/** Hidden files, and the names that downloaders write to before they rename. */
const unfinished = /^\.|\.(tmp|temp|part|partial|download|crdownload)$|~$/i;
const fileCountMax = 100_000;
/** The thread pool also serves requests, which should not queue behind a whole folder. */
const statBatchSize = 32;

/**
 * The regular files in a folder, or the one that `path` is. Links are followed; folders within
 * the folder are not.
 *
 * @throws CressetError that names the path.
 */
export async function listPath(path: string): Promise<Listing> {
  const stats = await stat(path, { bigint: true }).catch((error) => refuse(path, error));
  const faults: Listing["faults"] = new Map();
  if (stats.isFile()) return { files: [listed(path, stats)], faults };
  const all = await readdir(path).catch((error) => refuse(path, error));
  const names = all.filter((name) => !unfinished.test(name));
  if (names.length > fileCountMax) {
    const message = `${path}: expected at most ${fileCountMax} files, got ${names.length}.`;
    throw new CressetError("too_large", message);
  }
  const files: ListedFile[] = [];
  for (let start = 0; start < names.length; start += statBatchSize) {
    const batch = names.slice(start, start + statBatchSize).map((name) => join(path, name));
    const found = await Promise.all(
      batch.map((file) => statFile(file).catch((error) => void faults.set(file, error))),
    );
    files.push(...found.filter((file) => file !== undefined));
  }
  return { files, faults };
}

/** Undefined unless a regular file is there. A fault that may pass is thrown. */
export async function statFile(path: string): Promise<ListedFile | undefined> {
  const stats = await stat(path, { bigint: true }).catch((error) => {
    if (isPassingFault(error)) throw error;
    return undefined;
  });
  return stats?.isFile() ? listed(path, stats) : undefined;
}

function listed(path: string, { ino, size, mtimeMs, mtimeNs, ctimeNs }: BigIntStats): ListedFile {
  const stamp = `${ino}:${size}:${mtimeNs}:${ctimeNs}`;
  return { path, size: Number(size), modifiedMs: Number(mtimeMs), stamp };
}

const causes: Record<string, [code: string, got: string]> = {
  ENOENT: ["file_not_found", "nothing is there"],
  ENOTDIR: ["file_not_found", "nothing is there"],
  EACCES: ["access_denied", "it may not be read"],
};

function refuse(path: string, error: NodeJS.ErrnoException): never {
  const [code, got] = causes[error.code ?? ""] ?? ["read_failed", `got ${error.code}`];
  throw new CressetError(code, `${path}: expected a folder or a regular file, but ${got}.`);
}
