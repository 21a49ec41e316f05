// What the specification's vectors of upgrades leave out: states that it refuses.

import { BitArray } from "@chainsafe/ssz";
import { expect, it } from "vitest";
import { openBoth, ssz } from "../support/lodestar.ts";

const { randomChain } = await import("./lodestar-states.ts");

/** The last slot before `next`, of a random state of `fork` after `change`. */
function onTheEve(fork, next, change) {
  const { value, config } = randomChain(fork, 0);
  const epoch = Math.floor(value.slot / 8);
  value.slot = 8 * epoch + 7;
  change(value, epoch);
  const later = Object.keys(config).filter((key) => key.endsWith("_FORK_EPOCH") && config[key] > 0);
  const schedule = Object.fromEntries(later.map((key) => [key, Infinity]));
  const overrides = { ...config, ...schedule, [`${next.toUpperCase()}_FORK_EPOCH`]: epoch + 1 };
  return openBoth(ssz[fork].BeaconState.serialize(value), fork, overrides).ours;
}

function expectRefusal(state, code, message) {
  const before = Buffer.from(state.serialize());
  expect(() => state.processSlots(state.slot + 1)).toThrow(
    expect.objectContaining({ code, message: expect.stringMatching(message) }),
  );
  expect(before.equals(state.serialize())).toBe(true);
}

const withAttestation = (sourceOf) =>
  onTheEve("phase0", "altair", (value, epoch) => {
    const attestation = ssz.phase0.PendingAttestation.defaultValue();
    attestation.aggregationBits = BitArray.fromBoolArray(Array(64).fill(true));
    attestation.data.slot = 8 * epoch;
    attestation.data.source = sourceOf(value.currentJustifiedCheckpoint);
    attestation.data.target.epoch = epoch;
    value.currentEpochAttestations = [attestation];
  });

it("Altair refuses an attestation whose source is not the justified checkpoint", () => {
  const sound = withAttestation((justified) => justified);
  expect(sound.processSlots(sound.slot + 1).forkName).toBe("altair");

  const root = new Uint8Array(32).fill(0xab);
  const otherRoot = withAttestation((justified) => ({ ...justified, root }));
  expectRefusal(otherRoot, "invalid_attestation", /but has 0x(ab){32} of epoch/);
  const otherEpoch = withAttestation((justified) => ({ ...justified, epoch: 123_456 }));
  expectRefusal(otherEpoch, "invalid_attestation", /of epoch 123456\.$/);
});

it("Gloas refuses a top-up that takes a builder past 2^64 Gwei", () => {
  const state = onTheEve("fulu", "gloas", (value) => {
    const founding = value.pendingDeposits.at(-1);
    value.pendingDeposits = [founding, { ...founding, amount: Infinity }];
  });
  expectRefusal(state, "overflow", /\+ 18446744073709551615 is no uint64/);
});
