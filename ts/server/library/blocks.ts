// Reads a block out of the files.

import { readFile } from "node:fs/promises";
import { CressetError } from "../../error.ts";
import { BeaconBlockView, EraFile, type ForkName } from "../../state/index.ts";
import { isPassingFault, unreadable, why } from "../chain/faults.ts";
import { toHex } from "../chain/ids.ts";
import type { Log } from "../log.ts";
import type { Catalog, CatalogFile } from "./catalog.ts";

export interface FoundBlock {
  bytes: Uint8Array;
  slot: number;
  parentRoot: string;
  forkName: ForkName;
}

/**
 * The block of `slot` from the first file that has it whole, and that no loaded state contradicts.
 *
 * @throws CressetError `files_unreadable` if only a file that cannot be read now may have it.
 */
export async function findBlock(
  catalog: Catalog,
  slot: number,
  log: Log,
): Promise<FoundBlock | undefined> {
  const files = catalog.blockFiles(slot);
  if (files.length === 0) return undefined;
  const header = catalog.states.find((it) => it.hashed && it.header?.slot === slot)?.header;
  let mayPass = false;
  for (const file of files) {
    try {
      const bytes = await readFrom(file, slot);
      if (bytes === null) continue;
      const block = describe(bytes);
      const agrees = header === undefined || header.parentRoot === block.parentRoot;
      if (block.slot === slot && agrees) return block;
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

function describe(bytes: Uint8Array): FoundBlock {
  const block = BeaconBlockView.createFromBytes(bytes);
  try {
    requireServable(block);
    if (block.serializedSize() !== bytes.length) {
      throw new CressetError("unsupported_encoding", "expected a block as raw SSZ.");
    }
    const { slot, forkName } = block;
    return { bytes, slot, parentRoot: toHex(block.parentRoot), forkName };
  } finally {
    block.close();
  }
}

/** @throws CressetError `invalid_ssz` unless it is what the API serves: a `SignedBeaconBlock`. */
export function requireServable({ signed, blinded }: { signed: boolean; blinded: boolean }): void {
  if (signed && !blinded) return;
  const got = blinded ? "a blinded one" : "one without its signature";
  throw new CressetError("invalid_ssz", `expected a signed, full beacon block, got ${got}.`);
}

/** An era file is opened for each read: a folder may have more than a process can hold open. */
async function readFrom(file: CatalogFile, slot: number): Promise<Uint8Array | null> {
  if (file.format === "block") return readFile(file.path);
  const era = await EraFile.open(file.path);
  return era.readBlock(slot).finally(() => era.close());
}
