// States whose queues are long enough for every churn limit to bind.

import { ssz } from "./lodestar.ts";
import {
  address,
  credentials,
  depositOf,
  ether,
  keys,
  nextBlock,
  startChain,
  validatorOf,
} from "./perfect-chain.ts";

export const validatorCount = 160;

const constants = {
  MIN_VALIDATOR_WITHDRAWABILITY_DELAY: 17,
  SHARD_COMMITTEE_PERIOD: 3,
  MIN_PER_EPOCH_CHURN_LIMIT: 2,
  CHURN_LIMIT_QUOTIENT: 40,
  CHURN_LIMIT_QUOTIENT_GLOAS: 60,
  CONSOLIDATION_CHURN_LIMIT_QUOTIENT: 80,
  MAX_PER_EPOCH_ACTIVATION_CHURN_LIMIT: 3,
  MIN_PER_EPOCH_CHURN_LIMIT_ELECTRA: 64 * ether,
  MAX_PER_EPOCH_ACTIVATION_EXIT_CHURN_LIMIT: 70 * ether,
  MAX_PER_EPOCH_ACTIVATION_CHURN_LIMIT_GLOAS: 50 * ether,
};

export const range = (start, end) => Array.from({ length: end - start }, (_, at) => start + at);
export const exitOf = (validatorIndex) => ({
  message: { epoch: 0, validatorIndex },
  signature: new Uint8Array(96),
});

/** Sixteen exits come by a block, so that the transition has placed them. */
export function queuedState(fork, overrides = {}) {
  const { config, state } = startChain(
    fork,
    validatorCount,
    26,
    { ...constants, ...overrides },
    (value) => {
      varyRegistry(value);
      if ("pendingDeposits" in value) fillBalanceQueues(value);
      else fillActivationQueue(value);
      if ("builders" in value) addBuilders(value);
    },
  );
  const ask = (body) => Object.assign(body, { voluntaryExits: range(60, 76).map(exitOf) });
  return { config, state: nextBlock(state, ask).state };
}

function varyRegistry({ validators, balances }) {
  const set = (index, fields, balance = balances[index] / ether) => {
    Object.assign(validators[index], fields);
    balances[index] = Math.round(balance * ether);
  };
  // A whole payload's reach has nothing to pay.
  for (const index of range(100, 125)) set(index, { withdrawalCredentials: credentials(0) });
  // Too low for a sync committee's seat, which is drawn by chance, to earn a skim after the exit.
  for (const index of range(60, 90)) set(index, {}, 31.8);
  set(40, { exitEpoch: 5, withdrawableEpoch: 9 });
  set(41, { effectiveBalance: 16 * ether }, 16);
  set(42, { activationEpoch: 2 }, 31.8);
}

function fillActivationQueue({ validators, balances }) {
  for (const index of range(validatorCount, validatorCount + 30)) {
    const activationEligibilityEpoch = [3, Infinity, 1][index % 3];
    const fields = { activationEligibilityEpoch, activationEpoch: Infinity };
    validators.push(validatorOf(index, { ...fields, withdrawalCredentials: credentials(0) }));
    balances.push(32 * ether);
  }
}

function fillBalanceQueues(value) {
  const { validators, balances } = value;
  for (const index of range(50, 58)) {
    validators[index].withdrawalCredentials = credentials(2);
    validators[index].effectiveBalance = 100 * ether;
    balances[index] = 100.1 * ether;
  }
  // Each amount is its own, to tell the deposits apart.
  const deposits = [
    ...range(200, 212).map((key) => [key, 32, 2]),
    [40, 3, 1],
    [212, 200, 2],
    [213, 1, 0],
    [214, 32, 0],
    ...range(0, 20).map((key) => [key, 1, 1]),
    [213, 31, 0],
    [215, 31, 0],
    [215, 1, 0],
    [216, 32, 0],
    [216, 32, 0],
    [61, 5, 1],
  ];
  value.pendingDeposits = deposits.map(([key, amount, prefix], at) =>
    depositOf(key, amount * ether + at + 1, prefix, at < 2 ? 0 : 25),
  );
  for (const at of [15, 39])
    value.pendingDeposits[at].signature = value.pendingDeposits[0].signature;
  value.pendingPartialWithdrawals = [50, 51, 52, 40, 53, 54, 50].map((validatorIndex, at) => ({
    validatorIndex,
    amount: BigInt(2 * ether + at + 100),
    withdrawableEpoch: at < 6 ? 6 : 9,
  }));
  value.pendingConsolidations = range(80, 86).map((sourceIndex, at) => {
    const exitEpoch = [8, 8, 10, 9, 11, 12][at];
    Object.assign(validators[sourceIndex], { exitEpoch, withdrawableEpoch: exitEpoch + 17 });
    return { sourceIndex, targetIndex: 56 + (at % 2) };
  });
  value.earliestConsolidationEpoch = 12;
  // This source has an excess, which stays behind.
  Object.assign(validators[80], { withdrawalCredentials: credentials(2) });
  balances[80] = 32.5 * ether;
}

function addBuilders(value) {
  value.finalizedCheckpoint.epoch = 1;
  value.builders = range(0, 40).map((index) => ({
    ...ssz.gloas.Builder.defaultValue(),
    pubkey: keys[index],
    executionAddress: address,
    balance: 10 * ether,
    withdrawableEpoch: index % 2 === 0 ? Infinity : 4 + (index % 3),
  }));
  const payment = { feeRecipient: address, amount: 7, builderIndex: 0 };
  value.builderPendingWithdrawals = range(0, 14).map(() => payment);
}
