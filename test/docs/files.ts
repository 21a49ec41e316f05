// The files that the manual's samples expect their reader to have.

import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ssz } from "@lodestar/types";
import { generateChain } from "../../bench/generator/chain.ts";
import { generateState } from "../../bench/generator/state.ts";
import { eraGroup } from "../support/era.ts";
import { samples } from "./pages.ts";

const { BeaconState, SignedBeaconBlock } = ssz.fulu;
const view = BeaconState.deserializeToViewDU(generateState(4096));
// The samples' favourite validator is active, and on its way out.
Object.assign(view.validators.get(5), { effectiveBalance: 32e9, exitEpoch: 1e6 });
const state = view.serialize();
const header = { ...view.latestBlockHeader.toValue(), stateRoot: view.hashTreeRoot() };

export const slot = view.slot;
export const blockRoot = ssz.phase0.BeaconBlockHeader.hashTreeRoot(header);

function changed(fields: object): Uint8Array {
  return Object.assign(view.clone(true), fields).serialize();
}

function onNetwork(rootHex: string, versionHex: string): Uint8Array {
  const fork = view.fork.clone(true);
  fork.currentVersion = Buffer.from(versionHex, "hex");
  return changed({ genesisValidatorsRoot: Buffer.from(rootHex, "hex"), fork });
}

function blockAt(slot: number): Uint8Array {
  const block = SignedBeaconBlock.defaultValue();
  Object.assign(block.message, { slot, parentRoot: header.parentRoot });
  return SignedBeaconBlock.serialize(block);
}

const chain = [...generateChain(state, { blockCount: 4 })];
const hoodiRoot = "212f13fc4df078b6cb7db228f1c8307566dcecf900867401a92023d7ba99cb5f";
const limits = samples.find(({ code, language }) => language === "yaml" && code.includes("keys:"));

const files: Record<string, Uint8Array | string> = {
  "state.ssz": state,
  "block.ssz": chain[0].bytes,
  ...Object.fromEntries(chain.map(({ slot, bytes }) => [`blocks/${slot}.ssz`, bytes])),
  "states/state.ssz": state,
  "states/block.ssz": blockAt(slot),
  "checkpoints/state.ssz": state,
  "hoodi.ssz": onNetwork(hoodiRoot, "70000910"),
  "devnet.ssz": onNetwork("07".repeat(32), "06000000"),
  "config.yaml": "PRESET_BASE: mainnet\nCONFIG_NAME: devnet\n",
  "limits.yaml": limits.code,
  "keys.txt": "5\n6\n",
  "joined.era": Buffer.concat([
    eraGroup({ state: changed({ slot: 8192 }), blocks: new Map([[12, blockAt(12)]]) }),
    eraGroup({ state: changed({ slot: 16_384 }) }),
  ]),
};

/** Makes a folder with the files and folders that `code` names. */
export function furnish(folder: string, code: string): string {
  mkdirSync(folder);
  for (const [path, content] of Object.entries(files)) {
    if (!code.includes(path.split("/")[0])) continue;
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}
