// Deposits, consolidations, builders' payments and drawn duties, where the vectors have no case.

import { SecretKey } from "@chainsafe/blst";
import { describe, expect, test } from "vitest";
import {
  ether,
  expectLodestarsState,
  refusalOf,
  slotsPerEpoch,
  stateOf,
  viewsOf,
} from "../support/edited-state.ts";
import { lodestar, ssz } from "../support/lodestar.ts";
import { validatorCount } from "../support/lodestar-chain.ts";

const filled = (length, byte) => new Uint8Array(length).fill(byte);
const domain = lodestar.computeDomain(
  Uint8Array.of(3, 0, 0, 0),
  Uint8Array.of(0, 0, 0, 1),
  filled(32, 0),
);

/** From a key that no validator has yet. It is valid if `signer` is `owner`. */
function newDeposit(owner, amount, signer = owner) {
  const keyOf = (seed) => SecretKey.fromKeygen(filled(32, seed));
  const message = {
    pubkey: keyOf(owner).toPublicKey().toBytes(),
    withdrawalCredentials: Uint8Array.of(1 + (owner % 2), ...filled(31, 0)),
    amount,
  };
  const root = lodestar.computeSigningRoot(ssz.phase0.DepositMessage, message, domain);
  return { ...message, signature: keyOf(signer).sign(root).toBytes(), slot: 0 };
}

function topUp(value, index, amount) {
  const { pubkey } = value.validators[index];
  return { ...ssz.electra.PendingDeposit.defaultValue(), pubkey, amount };
}

// Validators of lodestar-chain.ts.
const exiting = 2;
const withdrawn = 6;
const active = 20;

describe.each(["electra", "fulu", "gloas"])("deposits in %s", (fork) => {
  test("a forged deposit is lost, a valid one adds the key, and then any tops it up", () => {
    const value = stateOf(fork);
    value.pendingDeposits = [
      newDeposit(1, ether, 9),
      newDeposit(1, 2 * ether),
      newDeposit(2, 8 * ether),
      newDeposit(1, 4 * ether, 9),
    ];
    const after = expectLodestarsState(fork, value);
    expect(after.balances.slice(validatorCount)).toEqual([6 * ether, 8 * ether]);
  });

  test("an exiting validator's goes to the back, and a withdrawn one's takes no churn", () => {
    const value = stateOf(fork);
    const postponed = topUp(value, exiting, ether);
    const tooLarge = topUp(value, active, 1000 * ether);
    value.pendingDeposits = [postponed, topUp(value, withdrawn, 5000 * ether), tooLarge];
    const after = expectLodestarsState(fork, value);
    expect(after.pendingDeposits).toEqual([tooLarge, postponed]);
    expect(after.depositBalanceToConsume).toBeGreaterThan(0n);
  });

  test("a queue of several pages drains by 16 an epoch, and the registry grows by pages", () => {
    const value = stateOf(fork);
    value.pendingDeposits = Array.from({ length: 600 }, (_, position) =>
      position < 200 ? newDeposit(position % 190, ether) : topUp(value, position % 80, ether),
    );
    const after = expectLodestarsState(fork, value, 14);
    expect(after.validators).toHaveLength(validatorCount + 190);
  });

  test("a key added after the index was built is found in the next epoch", async () => {
    const value = stateOf(fork);
    const deposit = newDeposit(1, ether);
    value.pendingDeposits = Array.from({ length: 17 }, () => deposit);
    const { ours } = viewsOf(fork, value);
    await ours.indexPubkeysAsync();
    const advanced = ours.processSlots(value.slot + 1 + slotsPerEpoch);
    expect(advanced.validatorCount).toBe(validatorCount + 1);
    expect(advanced.getValidatorIndex(deposit.pubkey)).toBe(validatorCount);
    expect(advanced.getBalance(validatorCount)).toBe(17 * ether);
    expect(ours.getValidatorIndex(deposit.pubkey)).toBeNull();
  });

  test("a request waits for the Eth1 bridge only until Fulu", () => {
    const value = stateOf(fork);
    value.finalizedCheckpoint.epoch = 1;
    value.depositRequestsStartIndex = BigInt(value.eth1DepositIndex + 1);
    value.pendingDeposits = [0, 8].map((slot) => ({ ...topUp(value, active, ether), slot }));
    const after = expectLodestarsState(fork, value);
    expect(after.pendingDeposits).toHaveLength(fork === "electra" ? 1 : 0);
  });

  test.each([
    ["the churn carried over", (value) => (value.depositBalanceToConsume = 2n ** 64n - 1n)],
    ["the sum of two", (value) => value.pendingDeposits.push(topUp(value, active, Infinity))],
    ["a balance", (value) => value.pendingDeposits.push(topUp(value, withdrawn, Infinity))],
  ])("%s may not pass 2^64 - 1", (_, edit) => {
    const value = stateOf(fork);
    value.pendingDeposits = [topUp(value, active, ether)];
    edit(value);
    expect(refusalOf(fork, value).code).toBe("overflow");
  });
});

describe.each(["electra", "gloas"])("consolidations in %s", (fork) => {
  test("stake passes along a chain, around a slashed source, and up to one that must wait", () => {
    const value = stateOf(fork);
    Object.assign(value.validators[30], { exitEpoch: 0, withdrawableEpoch: 0 });
    value.balances[30] = ether;
    const pairs = [withdrawn, 30, 5, withdrawn, exiting, withdrawn];
    const targets = [30, active, active, withdrawn, active, active];
    value.pendingConsolidations = pairs.map((sourceIndex, position) => ({
      sourceIndex,
      targetIndex: targets[position],
    }));
    const after = expectLodestarsState(fork, value);
    expect(after.pendingConsolidations).toEqual(value.pendingConsolidations.slice(4));
    expect(after.balances[30]).toBe(ether);
  });

  test.each([
    { sourceIndex: validatorCount, targetIndex: active },
    { sourceIndex: withdrawn, targetIndex: validatorCount },
  ])("from $sourceIndex to $targetIndex is refused", (consolidation) => {
    const value = { ...stateOf(fork), pendingConsolidations: [consolidation] };
    expect(refusalOf(fork, value).code).toBe("index_out_of_range");
  });
});

test("a builder pays from three fifths of a slot's stake up, an epoch after the block's", () => {
  const value = stateOf("gloas");
  const stake = value.validators
    .filter((validator) => lodestar.isActiveValidator(validator, 22))
    .reduce((sum, validator) => sum + validator.effectiveBalance, 0);
  const quorum = Math.floor(((stake / slotsPerEpoch) * 6) / 10);
  value.builderPendingPayments = value.builderPendingPayments.map((payment, position) => ({
    ...payment,
    weight: quorum + 1 - (position % 3),
    withdrawal: { ...payment.withdrawal, amount: position },
  }));
  const after = expectLodestarsState("gloas", value);
  expect(after.builderPendingWithdrawals.map(({ amount }) => amount)).toEqual([0, 1, 3, 4, 6, 7]);
});

test("Gloas's windows of proposers and payload committees are drawn anew in three epochs", () => {
  const value = stateOf("gloas");
  for (const validator of value.validators.slice(40)) validator.slashed = true;
  const after = expectLodestarsState("gloas", value, 3);
  expect(Math.max(...after.proposerLookahead)).toBeLessThan(40);
  expect(Math.max(...after.ptcWindow.flatMap((members) => [...members]))).toBeGreaterThan(40);
});

test("no proposer can be drawn once every validator has left", () => {
  const value = stateOf("fulu");
  for (const validator of value.validators) validator.exitEpoch = 21;
  expect(refusalOf("fulu", value).code).toBe("no_active_validators");
});

test("a sync committee cannot be drawn from keys that are no points of the curve", () => {
  const value = stateOf("capella");
  value.slot = 16 * slotsPerEpoch - 1;
  for (const validator of value.validators) validator.pubkey = filled(48, 0xff);
  expect(refusalOf("capella", value).code).toBe("invalid_pubkey");
});
