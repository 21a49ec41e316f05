// Lodestar's own view of a minimal-preset state, which is the oracle for ours.
// Lodestar reads its preset when first imported, so import this file before any that imports it.

import { BeaconStateView, forkNames } from "cresset/state";

process.env.LODESTAR_PRESET = "minimal";
const { pubkeyCache } = await import("@chainsafe/lodestar-z/pubkeys");
const { chainConfigToJson, createBeaconConfig } = await import("@lodestar/config");
const { ACTIVE_PRESET } = await import("@lodestar/params");
export const { ssz } = await import("@lodestar/types");
export const lodestar = await import("@lodestar/state-transition");

if (ACTIVE_PRESET !== "minimal")
  throw new Error("Lodestar was imported before its preset was set.");

/** The keys of a config.yaml by which `fork` and those before it are live from genesis. */
export function scheduleOf(fork) {
  const epochOf = (name) => (forkNames.indexOf(name) <= forkNames.indexOf(fork) ? 0 : Infinity);
  return Object.fromEntries(
    forkNames.slice(1).map((name) => [`${name.toUpperCase()}_FORK_EPOCH`, epochOf(name)]),
  );
}

/**
 * `bytes` is raw SSZ with real public keys, and `overrides` changes keys of the minimal config.
 * Lodestar has one cache of public keys for the process, so only the newest view may look up keys.
 */
export function openLodestar(bytes, fork, overrides = {}) {
  const state = ssz[fork].BeaconState.deserializeToViewDU(bytes);
  const chain = { ...scheduleOf(fork), ...overrides };
  const config = createBeaconConfig(chain, state.genesisValidatorsRoot);
  pubkeyCache.reset();
  const cached = lodestar.createCachedBeaconState(state, { config, pubkeyCache });
  return new lodestar.BeaconStateView(cached);
}

/** Both views of the same bytes, under the same config. */
export function openBoth(bytes, fork, overrides = {}) {
  const theirs = openLodestar(bytes, fork, overrides);
  const config = chainConfigToJson(theirs.cachedState.config);
  return { ours: BeaconStateView.createFromBytes(bytes, { config }), theirs };
}
