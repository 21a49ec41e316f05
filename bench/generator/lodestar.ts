// A generated state in @lodestar/state-transition, which builds chains and is measured on them.

import { pubkeyCache } from "@chainsafe/lodestar-z/pubkeys";
import { createBeaconConfig } from "@lodestar/config";
import { mainnetChainConfig } from "@lodestar/config/networks";
import {
  type CachedBeaconStateFulu,
  createCachedBeaconState,
  DataAvailabilityStatus,
  ExecutionPayloadStatus,
  stateTransition,
} from "@lodestar/state-transition";
import { type fulu, ssz } from "@lodestar/types";

/** Each is on unless it is turned off. */
type Checks = { verifyStateRoot?: boolean; verifyProposer?: boolean; verifySignatures?: boolean };

/** Keys that `pubkeyCache` lacks are decompressed, which takes half a minute for mainnet's. */
export function openInLodestar(bytes: Uint8Array): CachedBeaconStateFulu {
  const view = ssz.fulu.BeaconState.deserializeToViewDU(bytes);
  const config = createBeaconConfig(mainnetChainConfig, view.genesisValidatorsRoot);
  const skipSyncPubkeys = pubkeyCache.size >= view.validators.length;
  return createCachedBeaconState(view, { config, pubkeyCache }, { skipSyncPubkeys });
}

/** The new state takes over the caches of `state`, which stays valid. */
export function applyInLodestar(
  state: CachedBeaconStateFulu,
  block: fulu.SignedBeaconBlock,
  checks: Checks = {},
): CachedBeaconStateFulu {
  return stateTransition(state, block, {
    ...checks,
    executionPayloadStatus: ExecutionPayloadStatus.valid,
    dataAvailabilityStatus: DataAvailabilityStatus.Available,
  }) as CachedBeaconStateFulu;
}

/** Reads every validator and balance into the view's caches, as Lodestar's beacon node does. */
export function fillCaches(state: CachedBeaconStateFulu): void {
  state.validators.getAllReadonly();
  state.balances.getAll();
}
