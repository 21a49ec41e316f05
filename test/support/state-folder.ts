// Folders of small states and blocks made by Lodestar, which also gives their roots.

import { mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { ssz } from "./lodestar.ts";

export const toHex = (bytes) => `0x${Buffer.from(bytes).toString("hex")}`;

/** A folder that goes when the test ends. `save` renames into place, and returns the path. */
export function stateFolder(files = {}) {
  const path = mkdtempSync(join(tmpdir(), "cresset-states-"));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  const save = (name, bytes) => {
    writeFileSync(join(path, ".saving"), bytes);
    renameSync(join(path, ".saving"), join(path, name));
    return join(path, name);
  };
  for (const [name, bytes] of Object.entries(files)) save(name, bytes);
  return { path, save };
}

/** Of the minimal preset. */
export function stateAt(slot, fields = {}, fork = "deneb") {
  const type = ssz[fork].BeaconState;
  const genesisValidatorsRoot = new Uint8Array(32).fill(7);
  const value = { ...type.defaultValue(), genesisValidatorsRoot, slot, ...fields };
  return { value, bytes: type.serialize(value), root: toHex(type.hashTreeRoot(value)) };
}

/** A block, and the state right after it, whose header is the block's. */
export function blockAt(slot, fields = {}, fork = "deneb") {
  const signed = ssz[fork].SignedBeaconBlock.defaultValue();
  const message = Object.assign(signed.message, { slot, parentRoot: new Uint8Array(32).fill(1) });
  const bodyRoot = ssz[fork].BeaconBlockBody.hashTreeRoot(message.body);
  const { body: _body, ...header } = message;
  const state = stateAt(slot, { latestBlockHeader: { ...header, bodyRoot }, ...fields }, fork);
  message.stateRoot = Buffer.from(state.root.slice(2), "hex");
  const rootBytes = ssz[fork].BeaconBlock.hashTreeRoot(message);
  const bytes = Buffer.from(ssz[fork].SignedBeaconBlock.serialize(signed));
  return { bytes, rootBytes, root: toHex(rootBytes), state };
}
