// States at an epoch's last slot, edited for one case, and advanced beside Lodestar.

import { BeaconStateView } from "cresset/state";
import { expect } from "vitest";
import { failureOf } from "./failure.ts";
import { openBoth, ssz } from "./lodestar.ts";
import { chainConfig, runChain } from "./lodestar-chain.ts";

const { chainConfigToJson } = await import("@lodestar/config");
const chain = runChain();

export const ether = 1e9;
export const slotsPerEpoch = 8;

/** The last slot of the second epoch of `fork`, as a plain value. */
export function stateOf(fork) {
  const value = ssz[fork].BeaconState.deserialize(chain[fork].first);
  value.slot += 2 * slotsPerEpoch - 1;
  value.blockRoots = value.blockRoots.map((_, index) => new Uint8Array(32).fill(0x80 + index));
  return value;
}

/** Both views of `value`, on a chain that stays in `fork`. */
export function viewsOf(fork, value) {
  const epoch = chainConfig[`${fork.toUpperCase()}_FORK_EPOCH`] ?? 0;
  const schedule = Object.entries(chainConfig).map(([key, first]) => [
    key,
    key.endsWith("_FORK_EPOCH") && first > epoch ? Infinity : first,
  ]);
  return openBoth(ssz[fork].BeaconState.serialize(value), fork, Object.fromEntries(schedule));
}

/** The error of crossing the boundary. Lodestar need not even open `value`. */
export function refusalOf(fork, value) {
  const config = chainConfigToJson(viewsOf(fork, stateOf(fork)).theirs.cachedState.config);
  const view = BeaconStateView.createFromBytes(ssz[fork].BeaconState.serialize(value), { config });
  return failureOf(() => view.processSlots(value.slot + 1));
}

/** Crosses `epochs` boundaries, expects Lodestar's state and root, and returns the value. */
export function expectLodestarsState(fork, value, epochs = 1) {
  const { ours, theirs } = viewsOf(fork, value);
  const slot = value.slot + 1 + (epochs - 1) * slotsPerEpoch;
  const expected = theirs.processSlots(slot);
  const advanced = ours.processSlots(slot);
  const result = ssz[fork].BeaconState.deserialize(advanced.serialize());
  expect(result).toEqual(ssz[fork].BeaconState.deserialize(expected.serialize()));
  expect(advanced.hashTreeRoot()).toEqual(new Uint8Array(expected.hashTreeRoot()));
  return result;
}
