// Reads a block out of the files.

import { readFile } from "node:fs/promises";
import { EraFile } from "../../state/index.ts";
import type { Log } from "../log.ts";
import { type BlockLayout, readBlockLayout } from "./block-layout.ts";
import type { Catalog, CatalogFile } from "./catalog.ts";
import { isPassingFault, unreadable, why } from "./faults.ts";

/**
 * The block of `slot` from the first file that has it whole, and that no loaded state contradicts.
 *
 * @throws CressetError `files_unreadable` if only a file that cannot be read now may have it.
 */
export async function findBlock(
  catalog: Catalog,
  slot: number,
  log: Log,
): Promise<(BlockLayout & { bytes: Uint8Array }) | undefined> {
  const files = catalog.blockFiles(slot);
  if (files.length === 0) return undefined;
  const header = catalog.states.find((it) => it.hashed && it.header?.slot === slot)?.header;
  let mayPass = false;
  for (const file of files) {
    try {
      const bytes = await readFrom(file, slot);
      if (bytes === null) continue;
      const start = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
      const layout = readBlockLayout(start, bytes.length);
      const agrees = header === undefined || header.parentRoot === layout.parentRoot;
      if (layout.slot === slot && agrees) return { ...layout, bytes };
      const reason = "expected the block that the states name, got another.";
      log("warn", "block_skipped", { path: file.path, slot, code: "block_mismatch", reason });
    } catch (error) {
      mayPass ||= isPassingFault(error);
      log("warn", "block_skipped", { path: file.path, slot, ...why(error) });
    }
  }
  if (mayPass) throw unreadable(`The block of slot ${slot}`);
  return undefined;
}

/** An era file is opened for each read: a folder may have more than a process can hold open. */
async function readFrom(file: CatalogFile, slot: number): Promise<Uint8Array | null> {
  if (file.format === "block") return readFile(file.path);
  const era = await EraFile.open(file.path);
  return era.readBlock(slot).finally(() => era.close());
}
