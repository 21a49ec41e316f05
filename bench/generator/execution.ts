// The execution layer's part of a generated block. The beacon chain never looks inside a
// transaction or a blob's commitment, so those are random bytes.

import { DOMAIN_DEPOSIT, ForkSeq } from "@lodestar/params";
import {
  type CachedBeaconStateElectra,
  type CachedBeaconStateFulu,
  computeDomain,
  computeSigningRoot,
  computeTimeAtSlot,
  getExpectedWithdrawals,
  getRandaoMix,
  ZERO_HASH,
} from "@lodestar/state-transition";
import { type capella, type electra, type fulu, ssz } from "@lodestar/types";
import type { Random } from "./random.ts";
import { gweiPerEther } from "./registry.ts";
import { sign } from "./signer.ts";

type ExecutionFields = Pick<
  fulu.BeaconBlock["body"],
  "executionPayload" | "blobKzgCommitments" | "executionRequests"
>;

const transactionCount = 250;
const blobCountMax = 9;
const gasPerBlob = 131_072n;

/** `state` is at the block's slot. */
export function executionFields(state: CachedBeaconStateFulu, random: Random): ExecutionFields {
  const blobCount = random.below(blobCountMax + 1);
  return {
    executionPayload: payload(state, blobCount, random),
    blobKzgCommitments: Array.from({ length: blobCount }, () => random.bytes(48)),
    executionRequests: {
      deposits: random.chance(1 / 4) ? [topUp(state, random)] : [],
      withdrawals: random.chance(1 / 8) ? [withdrawalRequest(state, random)] : [],
      consolidations: random.chance(1 / 16) ? [switchToCompounding(state, random)] : [],
    },
  };
}

function payload(
  state: CachedBeaconStateFulu,
  blobCount: number,
  random: Random,
): ExecutionFields["executionPayload"] {
  const parent = state.latestExecutionPayloadHeader;
  // Most are transfers and short calls, and a few carry kilobytes: 540 bytes on average.
  const transaction = (): Buffer => random.bytes(110 + Math.floor(3000 * random.fraction() ** 6));
  return {
    parentHash: parent.blockHash,
    feeRecipient: random.bytes(20),
    stateRoot: random.bytes(32),
    receiptsRoot: random.bytes(32),
    logsBloom: random.bytes(256),
    prevRandao: getRandaoMix(state, state.epochCtx.epoch),
    blockNumber: parent.blockNumber + 1,
    gasLimit: parent.gasLimit,
    gasUsed: random.below(parent.gasLimit),
    timestamp: computeTimeAtSlot(state.config, state.slot, state.genesisTime),
    extraData: Buffer.from("cresset"),
    baseFeePerGas: BigInt(random.below(1e9)),
    blockHash: random.bytes(32),
    transactions: Array.from({ length: transactionCount }, transaction),
    withdrawals: expectedWithdrawals(state),
    blobGasUsed: BigInt(blobCount) * gasPerBlob,
    excessBlobGas: parent.excessBlobGas,
  };
}

function expectedWithdrawals(state: CachedBeaconStateFulu): capella.Withdrawal[] {
  // The function serves Fulu, and its declaration does not say so.
  const asElectra = state as unknown as CachedBeaconStateElectra;
  return getExpectedWithdrawals(ForkSeq.fulu, asElectra).expectedWithdrawals;
}

function topUp(state: CachedBeaconStateFulu, random: Random): electra.DepositRequest {
  const { index, pubkey, withdrawalCredentials } = pickValidator(state, random);
  const message = { pubkey, withdrawalCredentials, amount: gweiPerEther };
  const domain = computeDomain(DOMAIN_DEPOSIT, state.config.GENESIS_FORK_VERSION, ZERO_HASH);
  const signature = sign([index], computeSigningRoot(ssz.phase0.DepositMessage, message, domain));
  return { ...message, signature, index: BigInt(state.slot) };
}

/** A compounding validator takes out one ether, and any other exits. */
function withdrawalRequest(
  state: CachedBeaconStateFulu,
  random: Random,
): electra.WithdrawalRequest {
  const { pubkey, withdrawalCredentials, sourceAddress } = pickValidator(state, random);
  const amount = withdrawalCredentials[0] === 2 ? BigInt(gweiPerEther) : 0n;
  return { sourceAddress, validatorPubkey: pubkey, amount };
}

function switchToCompounding(
  state: CachedBeaconStateFulu,
  random: Random,
): electra.ConsolidationRequest {
  const { pubkey, sourceAddress } = pickValidator(state, random);
  return { sourceAddress, sourcePubkey: pubkey, targetPubkey: pubkey };
}

function pickValidator(state: CachedBeaconStateFulu, random: Random) {
  const { activeIndices } = state.epochCtx.currentShuffling;
  const index = activeIndices[random.below(activeIndices.length)] as number;
  const { pubkey, withdrawalCredentials } = state.validators.getReadonly(index);
  const sourceAddress = withdrawalCredentials.subarray(12);
  return { index, pubkey, withdrawalCredentials, sourceAddress };
}
