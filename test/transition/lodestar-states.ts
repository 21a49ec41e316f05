// Seeded random chains: a schedule of forks, and a state that gives every step of an epoch work.
// Lodestar's caches assume what blocks guarantee, so the values are odd but never contradictory.

import { SecretKey } from "@chainsafe/blst";
import * as params from "@lodestar/params";
import { computeDomain, computeSigningRoot } from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import { forkNames } from "cresset/state";
import { publicKeys } from "../../bench/generator/public-keys.ts";
import { randomValue, seededRandom } from "../support/random-state.ts";

const { SLOTS_PER_EPOCH, EPOCHS_PER_SLASHINGS_VECTOR, EPOCHS_PER_SYNC_COMMITTEE_PERIOD } = params;
const ether = 1e9;
const builderPrefix = 0xb0;
const genesisVersion = Uint8Array.of(0, 0, 0, 0x77);

const keySource = publicKeys();
const keys = Array.from({ length: 700 }, () => new Uint8Array(keySource.next().value));

function diceOf(seed) {
  const below = seededRandom(seed);
  const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
  return {
    below,
    many,
    pick: (...choices) => choices[below(choices.length)],
    bytes: (count) => Uint8Array.from(many(count, () => below(256))),
  };
}

/** `config` holds keys of a config.yaml, and `value` is a state of `fork`. */
export function randomChain(fork, seed) {
  const dice = diceOf(8 * seed + forkNames.indexOf(fork));
  const { below, pick } = dice;
  // Every period of the preset ends where a sync committee's does.
  const periodEnd = EPOCHS_PER_SYNC_COMMITTEE_PERIOD * (2 + below(40)) - 1;
  const epoch = pick(below(3), periodEnd, periodEnd - below(3), 10 + below(5000));
  const slot = SLOTS_PER_EPOCH * epoch + pick(SLOTS_PER_EPOCH - 1, below(SLOTS_PER_EPOCH));
  const validators = dice.many(pick(100, 254, 500) + below(4), (index) =>
    randomValidator(dice, epoch, index),
  );
  const value = randomValue(ssz[fork].BeaconState, below, 4);
  const chain = { ...dice, fork, epoch, slot, validators, lag: pick(2, 2, 3, 5, 9, 300) };
  for (const [field, make] of Object.entries(fields)) {
    if (field in value) value[field] = make(chain, value);
  }
  return { dice, value, config: randomConfig(chain) };
}

function randomConfig({ pick, fork, epoch }) {
  let next = epoch + pick(1, 1, 1, 2, 3);
  const schedule = forkNames.slice(1).map((name) => {
    const key = `${name.toUpperCase()}_FORK_EPOCH`;
    if (forkNames.indexOf(name) <= forkNames.indexOf(fork)) return [key, 0];
    const scheduled = next;
    next += pick(0, 1, 1, 2);
    return [key, scheduled];
  });
  return {
    ...Object.fromEntries(schedule),
    PRESET_BASE: params.ACTIVE_PRESET,
    GENESIS_FORK_VERSION: genesisVersion,
    EJECTION_BALANCE: pick(16, 16, 30) * ether,
    INACTIVITY_SCORE_BIAS: pick(4, 4, 7),
    MIN_VALIDATOR_WITHDRAWABILITY_DELAY: pick(256, 1),
    MIN_PER_EPOCH_CHURN_LIMIT: pick(2, 4),
    MAX_PER_EPOCH_ACTIVATION_CHURN_LIMIT: pick(3, 8),
    CHURN_LIMIT_QUOTIENT: pick(32, 65536),
    CHURN_LIMIT_QUOTIENT_GLOAS: pick(16, 32768),
    MIN_PER_EPOCH_CHURN_LIMIT_ELECTRA: pick(64, 128) * ether,
    MAX_PER_EPOCH_ACTIVATION_EXIT_CHURN_LIMIT: pick(128, 256, 4096) * ether,
  };
}

function randomValidator({ below, pick, bytes }, epoch, index) {
  const soon = epoch + below(6);
  const lately = Math.max(0, epoch - below(4));
  // No penalty can fall due in epoch 0 of a real chain, and Lodestar would skip it.
  const penalized = Math.max(1, epoch + below(3)) + EPOCHS_PER_SLASHINGS_VECTOR / 2;
  const unusual = [
    { activationEligibilityEpoch: Infinity, activationEpoch: Infinity },
    { activationEligibilityEpoch: Infinity, activationEpoch: Infinity, effectiveBalance: ether },
    { activationEligibilityEpoch: Math.max(0, epoch - below(12)), activationEpoch: Infinity },
    { activationEpoch: pick(lately, epoch + below(5)) },
    { exitEpoch: soon, withdrawableEpoch: soon + pick(1, 256) },
    { exitEpoch: lately, withdrawableEpoch: pick(lately, soon) },
    { exitEpoch: pick(lately, soon), withdrawableEpoch: penalized, slashed: true },
    { exitEpoch: lately, withdrawableEpoch: soon, slashed: true },
    { exitEpoch: 0, withdrawableEpoch: 0, effectiveBalance: 0 },
    { effectiveBalance: pick(15, 16, 17, 31) * ether },
  ];
  return {
    pubkey: keys[index],
    withdrawalCredentials: Uint8Array.of(pick(0, 1, 1, 2), ...bytes(31)),
    effectiveBalance: 32 * ether,
    slashed: false,
    activationEligibilityEpoch: 0,
    activationEpoch: 0,
    exitEpoch: Infinity,
    withdrawableEpoch: Infinity,
    ...unusual[below(4 * unusual.length)],
  };
}

/** Validator `index` has the secret key `index + 1`, so any other `signer` makes it invalid. */
function deposit({ below, pick, bytes }, { index, signer, prefix, slot }) {
  const message = {
    pubkey: keys[index],
    withdrawalCredentials: Uint8Array.of(prefix, ...bytes(31)),
    amount: pick(1, 1, 17, 32, 32, 70) * ether + pick(0, below(ether)),
  };
  const domain = computeDomain(params.DOMAIN_DEPOSIT, genesisVersion, new Uint8Array(32));
  const root = computeSigningRoot(ssz.phase0.DepositMessage, message, domain);
  const secret = SecretKey.fromHex((signer + 1).toString(16).padStart(64, "0"));
  return { ...message, signature: secret.sign(root).toBytes(), slot };
}

/** For a validator, or for one of a few new keys, which therefore repeat. */
function randomDeposit(chain) {
  const { below, pick, bytes, validators, slot } = chain;
  const index = pick(below(validators.length), validators.length + below(10));
  const signed = deposit(chain, {
    index,
    signer: index + pick(0, 0, 0, 1),
    prefix: pick(0, 1, 2, builderPrefix, builderPrefix),
    slot: pick(0, 1, below(slot + 1), below(slot + 1), slot),
  });
  return below(10) === 0 ? { ...signed, signature: bytes(96) } : signed;
}

/** The last is a builder's, and too new to be taken before Gloas. */
function pendingDeposits(chain) {
  const index = chain.validators.length + 10;
  return [
    ...chain.many(chain.pick(4, 20, 50), () => randomDeposit(chain)),
    deposit(chain, { index, signer: index, prefix: builderPrefix, slot: chain.slot }),
  ].sort((left, right) => left.slot - right.slot);
}

const checkpoint = ({ epoch, bytes }, age) => ({
  epoch: Math.max(0, epoch - age),
  root: bytes(32),
});
const anyIndex = ({ below, validators }) => below(validators.length);
const hasElectra = ({ fork }) => forkNames.indexOf(fork) >= forkNames.indexOf("electra");

function participation({ below, pick, validators }, epoch) {
  const absentPercent = pick(0, 10, 10, 50);
  return validators.map(({ activationEpoch, exitEpoch }) => {
    if (epoch < activationEpoch || epoch >= exitEpoch) return 0;
    return below(100) < absentPercent ? below(8) : 7;
  });
}

const syncCommittee = (chain) => ({
  pubkeys: chain.many(params.SYNC_COMMITTEE_SIZE, () => keys[anyIndex(chain)]),
  aggregatePubkey: keys[0],
});

/** Each entry applies on the forks that have its field, in this order. The rest stays noise. */
const fields = {
  slot: ({ slot }) => slot,
  fork: (_, { fork }) => ({ ...fork, epoch: 0 }),
  latestBlockHeader: ({ slot, pick, bytes }, { latestBlockHeader }) => ({
    ...latestBlockHeader,
    slot,
    stateRoot: pick(new Uint8Array(32), bytes(32)),
  }),
  validators: (chain) =>
    chain.validators.map((validator) => {
      const compounds = hasElectra(chain) && validator.withdrawalCredentials[0] === 2;
      if (!compounds || validator.effectiveBalance < 32 * ether) return validator;
      return { ...validator, effectiveBalance: chain.pick(32, 33, 100, 2048) * ether };
    }),
  balances: ({ below, pick }, { validators }) =>
    validators.map(({ effectiveBalance }) => {
      const change = pick(0, 0, -0.25, 1.25, -2, 3) * ether + below(2e6) - 1e6;
      return Math.max(0, effectiveBalance + change);
    }),
  slashings: ({ below, pick }, { slashings }) =>
    slashings.map((noise) => (noise ? below(pick(2, 200)) * ether : 0)),
  previousEpochAttestations: () => [],
  currentEpochAttestations: () => [],
  previousEpochParticipation: (chain) => participation(chain, Math.max(0, chain.epoch - 1)),
  currentEpochParticipation: (chain) => participation(chain, chain.epoch),
  finalizedCheckpoint: (chain) => checkpoint(chain, chain.lag),
  previousJustifiedCheckpoint: (chain) => checkpoint(chain, chain.lag),
  currentJustifiedCheckpoint: (chain, { previousJustifiedCheckpoint }) =>
    chain.epoch < 2 ? previousJustifiedCheckpoint : checkpoint(chain, chain.lag - chain.below(2)),
  inactivityScores: ({ below, pick, validators }) =>
    validators.map(() => pick(0, 0, below(40), below(100_000))),
  currentSyncCommittee: syncCommittee,
  nextSyncCommittee: syncCommittee,
  eth1DepositIndex: () => 100,
  depositRequestsStartIndex: ({ pick }) => pick(50n, 100n, 100n, 101n),
  depositBalanceToConsume: ({ below, pick }) => BigInt(pick(0, below(40 * ether))),
  exitBalanceToConsume: ({ below }) => BigInt(below(64 * ether)),
  earliestExitEpoch: ({ epoch, below }) => epoch + below(9),
  pendingDeposits,
  pendingConsolidations: (chain, { validators }) =>
    validators
      .map((source, sourceIndex) => ({ source, sourceIndex }))
      .filter(({ source }) => source.exitEpoch !== Infinity && chain.below(2) === 0)
      .sort((left, right) => left.source.exitEpoch - right.source.exitEpoch)
      .slice(0, 30)
      .map(({ sourceIndex }) => ({ sourceIndex, targetIndex: anyIndex(chain) })),
  proposerLookahead: (chain, { proposerLookahead }) => proposerLookahead.map(() => anyIndex(chain)),
  builderPendingPayments: ({ below, pick }, { builderPendingPayments }) =>
    builderPendingPayments.map((payment) => ({
      ...payment,
      weight: below(pick(1, 300, 9000)) * ether,
    })),
  ptcWindow: (chain, { ptcWindow }) =>
    ptcWindow.map(() => chain.many(params.PTC_SIZE, () => anyIndex(chain))),
};
