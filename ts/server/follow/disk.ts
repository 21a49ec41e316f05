// The follower's folder as files: its lock, its record, and writes that appear whole or not at all.

import { mkdir, open, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { getSystemErrorMap } from "node:util";
import { addon, type Native } from "../../addon/addon.ts";
import { CressetError } from "../../error.ts";
import { isPassingFault, why } from "../chain/faults.ts";

/** What the files' names do not tell. */
export interface FolderRecord {
  /** It only moves forward. */
  finalized: { epoch: number; root: string };
  /** Of a saved state, from which on no block is missing. */
  firstSlot: number;
  /** For a network that is not built in, as the Beacon API writes it. */
  config: Record<string, unknown> | null;
}

const recordName = ".cresset-follow.json";
const lockName = ".cresset-follow.lock";
const recordVersion = 1;

/** Plain servers pass over such a name, and the next follower removes what has one. */
export const draftPrefix = ".cresset-follow-draft-";

/** @throws CressetError `folder_in_use` or `write_failed`. */
export async function lockFolder(folder: string): Promise<Native.FileLock> {
  const path = join(folder, lockName);
  await writing(async () => {
    await mkdir(folder, { recursive: true });
    await writeFile(path, "", { flag: "a" });
  }, folder);
  const lock = addon.FileLock.take(path);
  if (lock !== null) return lock;
  const advice = "A server without --follow may share it";
  throw new CressetError("folder_in_use", `another follower writes to ${folder}. ${advice}.`);
}

/** @throws CressetError `newer_file`, or `corrupt_history`. */
export async function readRecord(folder: string): Promise<FolderRecord | undefined> {
  const path = join(folder, recordName);
  const text = await readFile(path, "utf8").catch((error) => {
    if (error.code !== "ENOENT") throw new CressetError("read_failed", error.message);
  });
  if (text === undefined) return undefined;
  const { version, finalized, firstSlot, config = null } = parseOrEmpty(text);
  if (Number(version) > recordVersion) {
    throw new CressetError("newer_file", `${path} is of version ${version}, from a later cresset.`);
  }
  const isWhole = [finalized?.epoch, firstSlot].every(Number.isSafeInteger);
  if (isWhole && typeof finalized?.root === "string" && firstSlot !== undefined) {
    return { finalized, firstSlot, config };
  }
  throw new CressetError("corrupt_history", `${path} is damaged. Follow into an empty folder.`);
}

function parseOrEmpty(text: string): Partial<FolderRecord & { version: number }> {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}

export async function writeRecord(folder: string, record: FolderRecord): Promise<void> {
  const text = JSON.stringify({ version: recordVersion, ...record });
  const draft = await writeDraft(folder, "record", [Buffer.from(text)], { flush: true });
  await writing(() => rename(draft, join(folder, recordName)));
}

/**
 * Returns the path of a hidden file, for the caller to rename or remove.
 *
 * @throws CressetError `write_failed`, and then leaves no file.
 */
export async function writeDraft(
  folder: string,
  name: string,
  chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  { flush = false, signal }: { flush?: boolean; signal?: AbortSignal } = {},
): Promise<string> {
  const path = join(folder, `${draftPrefix}${name}`);
  try {
    await writing(async () => {
      const file = await open(path, "w");
      try {
        for await (const chunk of chunks) await file.writeFile(chunk, { signal });
        if (flush) await file.sync();
      } finally {
        await file.close();
      }
    });
    return path;
  } catch (error) {
    await rm(path, { force: true }).catch(() => {});
    throw error;
  }
}

/** @throws CressetError `write_failed`. */
export function flushIfThere(path: string): Promise<void> {
  return writing(async () => {
    const file = await open(path, "r+").catch((error) => {
      if (error.code !== "ENOENT") throw error;
    });
    await file?.sync().finally(() => file.close());
  });
}

/** A wrong option or a fault of the system must cost no file. */
export function isDamage(error: unknown): boolean {
  const codes = ["truncated", "invalid_ssz", "not_a_state", "not_a_block", "invalid_block"];
  const more = ["parent_mismatch", "corrupt_history"];
  return !isPassingFault(error) && [...codes, ...more].includes(why(error).code as string);
}

export function writing<Result>(work: () => Promise<Result>, place?: string): Promise<Result> {
  return work().catch((error) => {
    throw asWriteFailure(error, place);
  });
}

/** The health route shows the message, so by default it names no path. */
export function asWriteFailure(error: unknown, place = "the history's folder"): unknown {
  const reason = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
  if (reason === undefined) return error;
  return new CressetError("write_failed", `cannot write to ${place}: ${reason}.`);
}
