// Phase0's rewards, from attestations that overlap, disagree and come late.

import { BitArray } from "@chainsafe/ssz";
import { describe, expect, test } from "vitest";
import {
  expectLodestarsState,
  refusalOf,
  slotsPerEpoch,
  stateOf,
  viewsOf,
} from "../support/edited-state.ts";
import { validatorCount } from "../support/lodestar-chain.ts";
import { seededRandom } from "../support/random-state.ts";

/** At the end of `epoch`, with nothing finalized, so that from epoch 6 on it leaks. */
function attestedState(epoch, seed) {
  const random = seededRandom(seed);
  const value = { ...stateOf("phase0"), slot: (epoch + 1) * slotsPerEpoch - 1 };
  const { theirs } = viewsOf("phase0", value);
  const start = (epoch - 1) * slotsPerEpoch;
  const rootOrNoise = (slot) => (random(4) > 0 ? value.blockRoots[slot % 64] : new Uint8Array(32));
  value.previousEpochAttestations = Array.from({ length: 40 }, () => {
    const [slot, index] = [start + random(slotsPerEpoch), random(2)];
    const members = theirs.cachedState.epochCtx.getBeaconCommittee(slot, index);
    const target = { epoch: epoch - 1, root: rootOrNoise(start) };
    const source = value.previousJustifiedCheckpoint;
    return {
      aggregationBits: BitArray.fromBoolArray(Array.from(members, () => random(2) === 1)),
      data: { slot, index, beaconBlockRoot: rootOrNoise(slot), source, target },
      inclusionDelay: 1 + random(3),
      proposerIndex: random(validatorCount),
    };
  });
  return value;
}

test.each([1, 2, 5, 6, 40])("the balances after epoch %i are Lodestar's", (epoch) => {
  for (let seed = 0; seed < 3; seed++) {
    const value = attestedState(epoch, 100 * epoch + seed);
    expect(expectLodestarsState("phase0", value).balances).not.toEqual(value.balances);
  }
});

test("a penalty stops at a balance of zero", () => {
  const value = { ...attestedState(40, 1), previousEpochAttestations: [] };
  value.balances[20] = 1;
  expect(expectLodestarsState("phase0", value).balances[20]).toBe(0);
});

describe("a state that no chain could reach is refused", () => {
  test.each([
    ["an inclusion delay of zero", { inclusionDelay: 0 }, "overflow"],
    ["an unknown proposer", { proposerIndex: validatorCount }, "index_out_of_range"],
    ["fewer bits than members", { aggregationBits: BitArray.fromBitLen(1) }, "index_out_of_range"],
  ])("%s", (_, change, code) => {
    const value = attestedState(1, 1);
    for (const attestation of value.previousEpochAttestations) Object.assign(attestation, change);
    expect(refusalOf("phase0", value).code).toBe(code);
  });

  test("fewer balances than validators", () => {
    const value = attestedState(1, 1);
    value.balances.pop();
    expect(refusalOf("phase0", value).code).toBe("index_out_of_range");
  });

  test("a finalized epoch after the previous one", () => {
    const value = attestedState(1, 1);
    value.finalizedCheckpoint.epoch = 1;
    expect(refusalOf("phase0", value).code).toBe("overflow");
  });
});
