// The recorded devnet among the vectors. Call these under `describeVectors`.

import { readFileSync } from "node:fs";
import { BeaconStateView } from "cresset/state";
import { vectorPath } from "./vectors.ts";

export const readDevnetJson = (name) =>
  JSON.parse(readFileSync(vectorPath("devnet", name), "utf8"));

export const devnetBlock = (slot) => readFileSync(vectorPath("devnet/blocks", `${slot}.ssz`));

/** The slots that have a block, genesis among them. */
export const devnetSlots = () =>
  readDevnetJson("roots.json")
    .filter((row) => row.block_root !== null)
    .map((row) => Number(row.slot));

export function openDevnet(slot = 0) {
  const file = vectorPath("devnet", slot === 0 ? "genesis.ssz" : `states/${slot}.ssz`);
  const config = vectorPath("devnet/config.yaml");
  return BeaconStateView.createFromBytes(readFileSync(file), { config });
}
