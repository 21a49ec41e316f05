// cresset/state: open a beacon state or block, query it, hash it, and prove any part of it.

export { CressetError } from "../error.ts";
export type {
  AttestationsReward,
  AttestationsRewards,
  IdealAttestationsReward,
  TotalAttestationsReward,
} from "./attestation-rewards.ts";
export type { Bits } from "./bits.ts";
export type { BlockInput } from "./block-input.ts";
export type { BlockOptions, BlockRangeOptions } from "./block-options.ts";
export type { BlockRewards, ProposerRewards, SyncCommitteeReward } from "./block-rewards.ts";
export { type ReadBlocksOptions, readBlocks } from "./block-source.ts";
export type { StateTransitionAsyncOptions, StateTransitionOptions } from "./block-transition.ts";
export type { BlockValue } from "./block-value.ts";
export { BeaconBlockView, type BlockProofOptions } from "./block-view.ts";
export type { ChainConfig, PresetConstants } from "./config.ts";
export { type DiffFilter, diffStates, type FieldDiff, type StateDiff } from "./diff.ts";
export {
  type ValidatorChange,
  type ValidatorDiff,
  type ValidatorDiffs,
  validatorChanges,
} from "./diff-validators.ts";
export { EraFile } from "./era-file.ts";
export { type SignedVoluntaryExit, VoluntaryExitValidity } from "./exit.ts";
export * from "./fork-guards.ts";
export { type HashKernel, hashKernel } from "./hash-kernel.ts";
export { computeIncome, type IncomeOptions } from "./income/income.ts";
export type { IncomePeriod, IncomeRow } from "./income/period.ts";
export {
  type ForkName,
  forkNames,
  type NetworkName,
  networkNames,
  type PresetName,
  presetNames,
} from "./names.ts";
export type { UrlOptions } from "./node/url-options.ts";
export type { StateOptions } from "./options.ts";
export { joinProofs, type Proof, verifyProof } from "./proof.ts";
export type { AnchorHeader } from "./proof-anchor.ts";
export { type HexMultiProof, type HexProof, proofToHex } from "./proof-hex.ts";
export {
  type CompactMultiProof,
  computeDescriptor,
  descriptorGindices,
  type MultiProof,
  verifyCompactMultiProof,
  verifyMultiProof,
} from "./proof-multi.ts";
export type * from "./queues/estimates.ts";
export {
  type EstimateQueuesOptions,
  estimateQueues,
  type QueueEstimator,
} from "./queues/estimator.ts";
export { type ReplayOptions, type ReplayStep, replay } from "./replay.ts";
export { shuffleList, shuffleListAsync, unshuffleList, unshuffleListAsync } from "./shuffle.ts";
export type { SszValue } from "./ssz-value.ts";
export type { ProcessSlotsAsyncOptions, ProcessSlotsOptions } from "./transition.ts";
export type { Validator, ValidatorEntry } from "./validator.ts";
export type { ValidatorColumn, ValidatorColumnName } from "./validator-column.ts";
export {
  type BytesOrHex,
  type ValidatorFilter,
  type ValidatorId,
  type ValidatorStatus,
  type ValidatorStatusGroup,
  validatorStatuses,
} from "./validator-filter.ts";
export type { ValidatorPage, ValidatorPageRequest } from "./validator-page.ts";
export type { ByStatus, ValidatorTotal } from "./validator-totals.ts";
export type * from "./values.ts";
export type { EpochShuffling, SyncCommitteeCache } from "./view/duties.ts";
export type { ByteOutput } from "./view/fields.ts";
export type {
  AnchorCheckpoint,
  ExpectedWithdrawals,
  UnrealizedCheckpoints,
} from "./view/operations.ts";
export type { ProofOptions, ProofTarget, SyncCommitteeWitness } from "./view/proofs.ts";
export type { ByteRange, CommitteeFilter, RegistryJsonForm } from "./view/streams.ts";
export { BeaconStateView, type NewStateRoot } from "./view/view.ts";
