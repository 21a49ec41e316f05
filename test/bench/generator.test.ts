// Lodestar judges whether the generated state and chain are ones that a client could have produced.

import "../../bench/contenders/hashtree.ts";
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
import { generateChain } from "../../bench/generator/chain.ts";
import { applyInLodestar } from "../../bench/generator/lodestar.ts";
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

const blocksOf = (options) =>
  [...generateChain(bytes, options)].map((block) =>
    ssz.fulu.SignedBeaconBlock.deserialize(block.bytes),
  );
const applyAll = (blocks) =>
  blocks.reduce((state, block) => applyInLodestar(state, block), cachedState());
const share = (items, holds) => items.filter(holds).length / items.length;
const seatsOf = (blocks) =>
  blocks.flatMap(({ message }) => message.body.syncAggregate.syncCommitteeBits.toBoolArray());

/** The flags of each active validator for the chain's first epoch. */
function firstEpochFlags(state) {
  const active = [...getActiveValidatorIndices(state, epoch + 1)];
  return active.map((index) => state.previousEpochParticipation.get(index));
}

test("the chain is valid and like mainnet's", () => {
  const blocks = blocksOf({ blockCount: 38 });
  const flags = firstEpochFlags(applyAll(blocks));
  expect(share(flags, (flag) => flag === 0)).toBeCloseTo(0.005, 2);
  expect(share(flags, (flag) => flag === 0b111)).toBeCloseTo(0.965, 1.8);
  expect(flags).toContain(0b011);
  expect(flags).toContain(0b010);
  expect(share(seatsOf(blocks), Boolean)).toBeCloseTo(0.995, 2.5);

  const bodies = blocks.map(({ message }) => message.body);
  for (const { executionPayload } of bodies)
    expect(executionPayload.transactions).toHaveLength(250);
  expect(bodies[0].executionPayload.withdrawals).toHaveLength(16);
  expect(share(bodies, (body) => body.attestations.length > 1)).toBeGreaterThan(0.5);
  expect(share(bodies, (body) => body.blobKzgCommitments.length > 0)).toBeGreaterThan(0.5);
  for (const kind of ["deposits", "withdrawals", "consolidations"]) {
    expect(share(bodies, (body) => body.executionRequests[kind].length > 0)).toBeGreaterThan(0);
  }
});

test("a chain can miss nothing", () => {
  const blocks = blocksOf({ blockCount: 33, participation: 1, lateShare: 0 });
  expect(new Set(firstEpochFlags(applyAll(blocks)))).toEqual(new Set([0b111]));
  expect(seatsOf(blocks)).not.toContain(false);
});

test("a chain in which nobody votes is valid", () => {
  const blocks = blocksOf({ blockCount: 2, participation: 0 });
  expect(applyAll(blocks).slot).toBe(value.slot + 2);
  expect(blocks.flatMap(({ message }) => message.body.attestations)).toEqual([]);
  expect(seatsOf(blocks)).not.toContain(true);
});

test("the judge checks the votes' signatures", () => {
  const [block] = blocksOf({ blockCount: 1 });
  block.message.body.attestations[0].signature = block.signature;
  const checks = { verifyProposer: false, verifyStateRoot: false };
  expect(() => applyInLodestar(cachedState(), block, checks)).toThrow(/attestation/i);
});

test("the chain is repeatable", () => {
  const digests = () => blocksOf({ blockCount: 2 }).map(({ signature }) => hex(signature));
  expect(digests()).toEqual(digests());
});

test.each([{ blockCount: 1.5 }, { participation: 99 }, { lateShare: Number.NaN }])(
  "a chain of %o is refused",
  (options) => expect(() => blocksOf({ blockCount: 1, ...options })).toThrow(RangeError),
);
