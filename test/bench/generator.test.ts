// Lodestar judges whether the generated state is one that a client could have produced.

import { aggregateSerializedPublicKeys, SecretKey } from "@chainsafe/lodestar-z/blst";
import { pubkeyCache } from "@chainsafe/lodestar-z/pubkeys";
import { createBeaconConfig } from "@lodestar/config";
import { genesisData, networksChainConfig } from "@lodestar/config/networks";
import { DOMAIN_BEACON_PROPOSER, ForkSeq } from "@lodestar/params";
import {
  computeProposers,
  createCachedBeaconState,
  getActiveValidatorIndices,
  getSeed,
  processSlots,
} from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import { expect, test } from "vitest";
import { generateState } from "../../bench/generator/state.ts";

const validatorCount = 9000;
const bytes = generateState(validatorCount);
const value = ssz.fulu.BeaconState.deserialize(bytes);
const epoch = Math.floor(value.slot / 32);
const hex = (data: Uint8Array): string => `0x${Buffer.from(data).toString("hex")}`;

function cachedState() {
  const config = createBeaconConfig(networksChainConfig.mainnet, value.genesisValidatorsRoot);
  const view = ssz.fulu.BeaconState.deserializeToViewDU(bytes);
  pubkeyCache.syncPubkeys(value.validators);
  return createCachedBeaconState(view, { config, pubkeyCache });
}

test("the state is canonical, repeatable and on mainnet", () => {
  expect(bytes.equals(ssz.fulu.BeaconState.serialize(value))).toBe(true);
  expect(bytes.equals(generateState(validatorCount))).toBe(true);
  expect(hex(value.genesisValidatorsRoot)).toBe(genesisData.mainnet.genesisValidatorsRoot);
});

test.each([0, 1, 2, 2047, 2048, 4095, 4096, 8999])("validator %i has its public key", (index) => {
  const secret = Buffer.alloc(32);
  secret.writeUInt32BE(index + 1, 28);
  const expected = SecretKey.fromBytes(secret).toPublicKey().toBytes();
  expect(hex(value.validators[index].pubkey)).toBe(hex(expected));
});

test("a sync committee's aggregate is the sum of its members", () => {
  const { pubkeys, aggregatePubkey } = value.currentSyncCommittee;
  expect(hex(aggregatePubkey)).toBe(hex(aggregateSerializedPublicKeys(pubkeys, true).toBytes()));
});

test("about 45% are active, with all three kinds of credentials", () => {
  const active = value.validators.filter((v) => v.activationEpoch <= epoch && epoch < v.exitEpoch);
  expect(active.length / validatorCount).toBeCloseTo(0.45, 0.7);
  expect(new Set(active.map((v) => v.withdrawalCredentials[0]))).toEqual(new Set([0, 1, 2]));
});

test("the lookahead holds the proposers that Lodestar computes", () => {
  const state = cachedState();
  const expected = [epoch, epoch + 1].flatMap((at) =>
    computeProposers(
      ForkSeq.fulu,
      getSeed(state, at, DOMAIN_BEACON_PROPOSER),
      { epoch: at, activeIndices: getActiveValidatorIndices(state, at) },
      state.epochCtx.effectiveBalanceIncrements,
    ),
  );
  expect(value.proposerLookahead).toEqual(expected);
});

test("the next slot finalizes an epoch and applies deposits", () => {
  const next = processSlots(cachedState(), value.slot + 1).toValue();
  expect(next.finalizedCheckpoint.epoch).toBe(epoch - 1);
  expect(next.pendingDeposits.length).toBeLessThan(value.pendingDeposits.length);
});

test.each([255, 1000.5, Number.NaN, 10_000_001])("a count of %d is refused", (count) => {
  expect(() => generateState(count)).toThrow(/expected 256 to 10000000 validators/);
});
