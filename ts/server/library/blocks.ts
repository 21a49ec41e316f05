// Reads a block out of the files, and finds its slot by its root.

import { readFile } from "node:fs/promises";
import { type BeaconStateView, EraFile } from "../../state/index.ts";
import type { Log } from "../log.ts";
import { type BlockLayout, readBlockLayout } from "./block-layout.ts";
import { type Catalog, type CatalogFile, isPassingFault, why } from "./catalog.ts";

/** The block of `slot` from the first file that has it whole, and that no state contradicts. */
export async function findBlock(
  catalog: Catalog,
  slot: number,
  log: Log,
): Promise<(BlockLayout & { bytes: Uint8Array }) | undefined> {
  const header = catalog.states.find((state) => state.hashed?.block.slot === slot)?.hashed?.block;
  for (const file of catalog.blockFiles(slot)) {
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
      if (isPassingFault(error)) throw error;
      log("warn", "block_skipped", { path: file.path, slot, ...why(error) });
    }
  }
  return undefined;
}

/** An era file is opened for each read: a folder may have more than a process can hold open. */
async function readFrom(file: CatalogFile, slot: number): Promise<Uint8Array | null> {
  if (file.format === "block") return readFile(file.path);
  const era = await EraFile.open(file.path);
  return era.readBlock(slot).finally(() => era.close());
}

/** The slot of the block with this root, if it is among those that the state remembers. */
export function slotOfBlockRoot(state: BeaconStateView, root: Buffer): number | undefined {
  const size = state.preset.SLOTS_PER_HISTORICAL_ROOT;
  const roots = state.get("block_roots") as Uint8Array[];
  // Empty slots repeat the root of the block before them, so the earliest slot is the block's.
  for (let slot = Math.max(0, state.slot - size); slot < state.slot; slot++) {
    const candidate = roots[slot % size];
    if (candidate !== undefined && candidate[0] === root[0] && root.equals(candidate)) return slot;
  }
  return undefined;
}
