// Holds text back until it is whole: in memory while it is small, and then in a file with no name.

import { randomBytes } from "node:crypto";
import { type FileHandle, open, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CressetError } from "../error.ts";

const memoryMax = 8 * 2 ** 20;

export class Spool {
  private held: Buffer[] = [];
  private heldSize = 0;
  private file: FileHandle | undefined;
  /** Of the pieces in the file. */
  private readonly sizes: number[] = [];

  /** @throws CressetError `write_failed`. */
  async add(text: string): Promise<void> {
    const piece = Buffer.from(text);
    this.held.push(piece);
    this.heldSize += piece.length;
    if (this.heldSize <= memoryMax) return;
    try {
      this.file ??= await openNameless();
      await this.file.appendFile(Buffer.concat(this.held));
    } catch (error) {
      const place = `cannot hold the report in ${tmpdir()}, which TMPDIR names`;
      throw new CressetError("write_failed", `${place}: ${(error as Error).message}.`);
    }
    for (const { length } of this.held) this.sizes.push(length);
    [this.held, this.heldSize] = [[], 0];
  }

  /** As they were added. */
  async *pieces(): AsyncGenerator<Buffer> {
    let position = 0;
    for (const size of this.sizes) {
      const piece = Buffer.allocUnsafe(size);
      await this.file?.read(piece, 0, size, position);
      position += size;
      yield piece;
    }
    yield* this.held;
  }

  async close(): Promise<void> {
    await this.file?.close();
  }
}

/** Nothing is left behind, however the process ends. */
async function openNameless(): Promise<FileHandle> {
  const path = join(tmpdir(), `cresset-${randomBytes(8).toString("hex")}.tmp`);
  const file = await open(path, "wx+", 0o600);
  await rm(path);
  return file;
}
