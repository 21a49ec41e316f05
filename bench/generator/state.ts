// Generates a Fulu BeaconState shaped like mainnet's, of any size, at the last slot of an epoch.
// It is consistent enough for a client to run the epoch transition on. Its roots are random.

import { container, type Field, sequence, uint64 } from "./encoding.ts";
import { proposerIndices, slotsPerEpoch } from "./proposers.ts";
import { aggregatePublicKey } from "./public-keys.ts";
import { Random } from "./random.ts";
import { gweiPerEther, Registry } from "./registry.ts";

type Fields = Record<string, Field>;

const validatorCountMin = 256;
/** A state's offsets have 32 bits, and Node reads no file of over 2 GiB at once. */
const validatorCountMax = 10_000_000;

const epoch = 467_000;
const slot = (epoch + 1) * slotsPerEpoch - 1;
const genesisTime = 1_606_824_023;
const genesisValidatorsRoot = "4b363db94e286120d76eb905340fdd4e54bfe9f06bf33ff6cf5ad27f511bfe95";
const fuluEpoch = 411_392;
const slotsPerHistoricalRoot = 8192;
/** The list froze at Capella, where the summaries take over. */
const historicalRootCount = 758;

/**
 * The SSZ bytes of the state. The same count always gives the same bytes.
 *
 * @throws RangeError unless the count is a whole number from 256 to 10,000,000.
 */
export function generateState(validatorCount: number): Buffer {
  const inRange = validatorCount >= validatorCountMin && validatorCount <= validatorCountMax;
  if (!Number.isInteger(validatorCount) || !inRange) {
    const range = `${validatorCountMin} to ${validatorCountMax}`;
    throw new RangeError(`expected ${range} validators, got ${validatorCount}.`);
  }
  const random = new Random("cresset");
  const registry = new Registry(validatorCount, epoch, random);
  const blockRoots = random.bytes(slotsPerHistoricalRoot * 32);
  const randaoMixes = random.bytes(65_536 * 32);
  const proposers = [epoch, epoch + 1].flatMap((at) => proposerIndices(registry, randaoMixes, at));
  return container({
    ...historyFields(blockRoots, proposers.slice(0, slotsPerEpoch), random),
    ...eth1Fields(registry, random),
    validators: { variable: registry.validators },
    balances: { variable: registry.balances },
    randaoMixes,
    slashings: Buffer.alloc(8192 * 8),
    ...attestationFields(registry, blockRoots, random),
    currentSyncCommittee: syncCommittee(registry, random),
    nextSyncCommittee: syncCommittee(registry, random),
    latestExecutionPayloadHeader: { variable: executionPayloadHeader(random) },
    nextWithdrawalIndex: uint64(138_000_000),
    nextWithdrawalValidatorIndex: uint64(random.below(validatorCount)),
    historicalSummaries: {
      variable: random.bytes(
        64 * (Math.floor(slot / slotsPerHistoricalRoot) - historicalRootCount),
      ),
    },
    ...queueFields(registry, random),
    proposerLookahead: uint64(...proposers),
  });
}

function historyFields(blockRoots: Buffer, epochProposers: number[], random: Random): Fields {
  return {
    genesisTime: uint64(genesisTime),
    genesisValidatorsRoot: Buffer.from(genesisValidatorsRoot, "hex"),
    slot: uint64(slot),
    fork: container({
      previousVersion: Buffer.of(5, 0, 0, 0),
      currentVersion: Buffer.of(6, 0, 0, 0),
      epoch: uint64(fuluEpoch),
    }),
    latestBlockHeader: container({
      slot: uint64(slot),
      proposerIndex: uint64(...epochProposers.slice(-1)),
      parentRoot: blockRootAt(blockRoots, slot - 1),
      stateRoot: Buffer.alloc(32),
      bodyRoot: random.bytes(32),
    }),
    blockRoots,
    stateRoots: random.bytes(blockRoots.length),
    historicalRoots: { variable: random.bytes(historicalRootCount * 32) },
  };
}

function blockRootAt(blockRoots: Buffer, at: number): Buffer {
  const start = (at % slotsPerHistoricalRoot) * 32;
  return blockRoots.subarray(start, start + 32);
}

function eth1Fields(registry: Registry, random: Random): Fields {
  const depositCount = uint64(registry.count);
  const eth1Data = Buffer.concat([random.bytes(32), depositCount, random.bytes(32)]);
  return {
    eth1Data,
    eth1DataVotes: { variable: sequence((slot % 2048) + 1, () => [eth1Data]) },
    eth1DepositIndex: depositCount,
  };
}

/** A chain that finalizes on time, so that nobody has an inactivity score. */
function attestationFields(registry: Registry, blockRoots: Buffer, random: Random): Fields {
  const checkpoint = (at: number): Buffer =>
    Buffer.concat([uint64(at), blockRootAt(blockRoots, at * slotsPerEpoch)]);
  return {
    previousEpochParticipation: { variable: participation(registry, 0.995, random) },
    // The last slot's attestations are in no block yet.
    currentEpochParticipation: { variable: participation(registry, (0.995 * 31) / 32, random) },
    justificationBits: Buffer.of(0b1111),
    previousJustifiedCheckpoint: checkpoint(epoch - 2),
    currentJustifiedCheckpoint: checkpoint(epoch - 1),
    finalizedCheckpoint: checkpoint(epoch - 2),
    inactivityScores: { variable: Buffer.alloc(registry.count * 8) },
  };
}

/** Of those who attest, a few miss the head. */
function participation(registry: Registry, rate: number, random: Random): Buffer {
  const flags = Buffer.alloc(registry.count);
  for (const index of registry.activeIndices) {
    if (random.chance(rate)) flags[index] = random.chance(0.98) ? 0b111 : 0b011;
  }
  return flags;
}

function syncCommittee(registry: Registry, random: Random): Buffer {
  const members = Array.from({ length: 512 }, () => random.pick(registry.activeIndices));
  const keys = members.map((index) => registry.publicKey(index));
  return Buffer.concat([...keys, aggregatePublicKey(members)]);
}

function executionPayloadHeader(random: Random): Buffer {
  return container({
    parentHash: random.bytes(32),
    feeRecipient: random.bytes(20),
    stateRoot: random.bytes(32),
    receiptsRoot: random.bytes(32),
    logsBloom: random.bytes(256),
    prevRandao: random.bytes(32),
    blockNumber: uint64(25_700_000),
    gasLimit: uint64(60_000_000),
    gasUsed: uint64(random.below(60_000_000)),
    timestamp: uint64(genesisTime + 12 * slot),
    extraData: { variable: Buffer.from("cresset") },
    baseFeePerGas: uint64(random.below(1e9), 0, 0, 0),
    blockHash: random.bytes(32),
    transactionsRoot: random.bytes(32),
    withdrawalsRoot: random.bytes(32),
    blobGasUsed: uint64(6 * 131_072),
    excessBlobGas: uint64(180_000_000),
  });
}

function queueFields(registry: Registry, random: Random): Fields {
  const withdrawers = registry.compoundingIndices.filter((_, position) => position % 50 === 0);
  const withdrawals = withdrawers.map((index, position) =>
    uint64(index, gweiPerEther, epoch + 1 + position),
  );
  return {
    depositRequestsStartIndex: uint64(registry.count),
    depositBalanceToConsume: uint64(0),
    exitBalanceToConsume: uint64(64 * gweiPerEther),
    earliestExitEpoch: uint64(registry.lastExitEpoch),
    consolidationBalanceToConsume: uint64(0),
    earliestConsolidationEpoch: uint64(epoch),
    pendingDeposits: { variable: pendingDeposits(registry, random) },
    pendingPartialWithdrawals: { variable: Buffer.concat(withdrawals) },
    pendingConsolidations: { variable: Buffer.alloc(0) },
  };
}

/** All are top-ups of known keys, whose signatures the specification never checks. */
function pendingDeposits(registry: Registry, random: Random): Buffer {
  const count = Math.ceil(registry.count / 50);
  return sequence(count, (position) => {
    const index = random.pick(registry.activeIndices);
    const amount = uint64(random.pick([1, 31, 32, 32]) * gweiPerEther);
    const depositSlot = uint64(slot - 4 * (count - position) - 4 * slotsPerEpoch);
    const signature = random.bytes(96);
    return [registry.publicKey(index), registry.credentials(index), amount, signature, depositSlot];
  });
}
