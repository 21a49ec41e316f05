// A short chain that Lodestar runs through every fork, with something in each field of its states.

import { forkNames } from "cresset/state";
import { publicKeys } from "../../bench/generator/public-keys.ts";
import { lodestar, openLodestar, ssz } from "./lodestar.ts";

/** Each fork lasts three epochs, and a validator may exit after two. */
export const chainConfig = {
  ...Object.fromEntries(
    forkNames.slice(1).map((name, index) => [`${name.toUpperCase()}_FORK_EPOCH`, 3 * index + 3]),
  ),
  SHARD_COMMITTEE_PERIOD: 2,
};

export const validatorCount = 80;

const ether = 1e9;
const filled = (length, byte) => new Uint8Array(length).fill(byte);

/** What sets the first validators apart from the rest, who are simply active. */
const peculiarities = [
  { activationEligibilityEpoch: Infinity, activationEpoch: Infinity, effectiveBalance: ether },
  { activationEpoch: 900 },
  { exitEpoch: 800, withdrawableEpoch: 900 },
  { exitEpoch: 800, withdrawableEpoch: 900, slashed: true },
  { exitEpoch: 0, withdrawableEpoch: 900 },
  { exitEpoch: 0, withdrawableEpoch: 900, slashed: true },
  { exitEpoch: 0, withdrawableEpoch: 0 },
  { exitEpoch: 0, withdrawableEpoch: 0, effectiveBalance: 0 },
];

function genesis() {
  const value = ssz.phase0.BeaconState.defaultValue();
  const keys = publicKeys();
  value.validators = Array.from({ length: validatorCount }, (_, index) => ({
    pubkey: keys.next().value,
    withdrawalCredentials: Uint8Array.of(index % 3, ...filled(11, 0), ...filled(20, index)),
    effectiveBalance: (32 - (index % 5 === 4 ? 9 : 0)) * ether,
    slashed: false,
    activationEligibilityEpoch: 0,
    activationEpoch: 0,
    exitEpoch: Infinity,
    withdrawableEpoch: Infinity,
    ...peculiarities[index],
  }));
  value.balances = value.validators.map(({ effectiveBalance }) => effectiveBalance * 1.015625);
  value.randaoMixes = value.randaoMixes.map((_, index) => filled(32, index + 1));
  value.genesisTime = 1_600_000_000;
  value.genesisValidatorsRoot = filled(32, 0x42);
  value.eth1Data = { depositRoot: filled(32, 1), depositCount: 80n, blockHash: filled(32, 2) };
  value.eth1DepositIndex = 80;
  value.fork.previousVersion = value.fork.currentVersion = Uint8Array.of(0, 0, 0, 1);
  return ssz.phase0.BeaconState.serialize(value);
}

/** What blocks would have left. Each entry applies on the forks that have its field. */
const furnishings = {
  latestBlockHeader: (old, state) => ({ ...old, slot: state.slot - 1, proposerIndex: 9 }),
  blockRoots: (old) => old.map((_, index) => filled(32, 0x80 + index)),
  previousJustifiedCheckpoint: () => ({ epoch: 1, root: filled(32, 3) }),
  currentJustifiedCheckpoint: () => ({ epoch: 1, root: filled(32, 4) }),
  finalizedCheckpoint: () => ({ epoch: 0, root: filled(32, 5) }),
  previousEpochParticipation: (old) => old.map((_, index) => (index % 9 === 0 ? 1 : 7)),
  currentEpochParticipation: (old) => old.map((_, index) => index % 8),
  latestExecutionPayloadHeader: (old) => ({ ...old, blockNumber: 77, baseFeePerGas: 2n ** 70n }),
  historicalSummaries: () => [{ blockSummaryRoot: filled(32, 6), stateSummaryRoot: filled(32, 7) }],
  pendingDeposits: () => [{ ...ssz.electra.PendingDeposit.defaultValue(), amount: ether, slot: 3 }],
  pendingPartialWithdrawals: () =>
    [11, 14].map((validatorIndex) => ({ validatorIndex, amount: 1000n, withdrawableEpoch: 1 })),
  pendingConsolidations: () => [8, 9, 10].map((sourceIndex) => ({ sourceIndex, targetIndex: 17 })),
  builders: () =>
    [Infinity, 1].map((withdrawableEpoch, index) => ({
      pubkey: filled(48, index),
      version: 3,
      executionAddress: filled(20, 8),
      balance: 10 * ether,
      depositEpoch: 1,
      withdrawableEpoch,
    })),
  builderPendingWithdrawals: () => [
    { feeRecipient: filled(20, 9), amount: ether, builderIndex: 0 },
  ],
  builderPendingPayments: (old) =>
    old.with(3, { ...old[3], withdrawal: { ...old[3].withdrawal, amount: 2 * ether } }),
  latestExecutionPayloadBid: (old) => ({ ...old, builderIndex: Infinity, gasLimit: 60_000_000n }),
  payloadExpectedWithdrawals: () => [{ ...ssz.capella.Withdrawal.defaultValue(), amount: 5n }],
};

function furnish(view) {
  const value = view.toValue();
  for (const [field, make] of Object.entries(furnishings)) {
    if (field in value) value[field] = make(value[field], value);
  }
  return ssz[view.forkName].BeaconState.serialize(value);
}

/** By fork, the SSZ of its first state, and of a furnished one two epochs and three slots later. */
export function runChain() {
  let view = openLodestar(genesis(), "phase0", chainConfig);
  const advance = (slot) => {
    view = new lodestar.BeaconStateView(lodestar.processSlots(view.cachedState, slot));
    return view;
  };
  return Object.fromEntries(
    forkNames.map((fork, index) => [
      fork,
      { first: advance(24 * index).serialize(), later: furnish(advance(24 * index + 19)) },
    ]),
  );
}
