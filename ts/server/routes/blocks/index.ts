// The routes that answer with a block, a part of one, or what blocks and votes earned.
// https://ethereum.github.io/beacon-APIs/#/Beacon

import { costs } from "../../costs.ts";
import type { Route } from "../../route.ts";
import { costOfAttestationRewards, sendAttestationRewards } from "./attestation-rewards.ts";
import { costOfSyncRewards, sendBlockRewards, sendSyncRewards } from "./block-rewards.ts";
import { sendAttestations, sendBlindedBlock, sendBlock } from "./bodies.ts";
import { sendHeader, sendHeaders, sendHeads, sendRoot } from "./headers.ts";

const [v1, v2] = ["/eth/v1/beacon", "/eth/v2/beacon"];

export const blockRoutes: Route[] = [
  get(`${v1}/headers`, "headers", sendHeaders),
  get(`${v1}/headers/:block_id`, "header", sendHeader),
  get(`${v1}/blocks/:block_id/root`, "block_root", sendRoot),
  get(`${v2}/blocks/:block_id`, "block", sendBlock),
  get(`${v1}/blinded_blocks/:block_id`, "blinded_block", sendBlindedBlock),
  get(`${v2}/blocks/:block_id/attestations`, "block_attestations", sendAttestations),
  { ...get("/eth/v2/debug/beacon/heads", "debug_heads", sendHeads), cost: 2 * costs.small },
  get(`${v1}/rewards/blocks/:block_id`, "block_rewards", sendBlockRewards),
  {
    method: "POST",
    path: `${v1}/rewards/sync_committee/:block_id`,
    name: "sync_committee_rewards",
    cost: costOfSyncRewards,
    handle: sendSyncRewards,
  },
  {
    method: "POST",
    path: `${v1}/rewards/attestations/:epoch`,
    name: "attestation_rewards",
    cost: costOfAttestationRewards,
    handle: sendAttestationRewards,
  },
];

function get(path: string, name: string, handle: Route["handle"]): Route {
  return { method: "GET", path, name, cost: costs.medium, handle };
}
