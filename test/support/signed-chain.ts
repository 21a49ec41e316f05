// Trees of signed blocks on the minimal preset. Lodestar makes every state and root in them.

import { aggregatePublicKey, publicKeys } from "../../bench/generator/public-keys.ts";
import { sign } from "../../bench/generator/signer.ts";
import { lodestar, openLodestar, scheduleOf, ssz } from "./lodestar.ts";

const { BitArray } = await import("@chainsafe/ssz");
const { chainConfigToJson } = await import("@lodestar/config");

const hex = (bytes) => `0x${Buffer.from(bytes).toString("hex")}`;
const allOf = (members) => BitArray.fromBoolArray(Array.from(members, () => true));
const domains = { proposer: 0, attester: 1, randao: 2, sync: 7 };
const unchecked = {
  verifyStateRoot: false,
  verifyProposer: false,
  verifySignatures: false,
  executionPayloadStatus: "valid",
  dataAvailabilityStatus: "Available",
};

/** A block, and through its parents the chain that ends in it. */
export class Link {
  readonly slot: number;
  readonly fork: string;
  readonly root: string;
  readonly stateRoot: string;
  readonly bytes: Uint8Array;

  /** `block` is Lodestar's value, and `state` its cached state after the block. */
  constructor(
    readonly parent: Link | undefined,
    readonly block,
    readonly state,
  ) {
    this.slot = block.message.slot;
    this.fork = state.config.getForkName(this.slot);
    this.root = hex(ssz[this.fork].BeaconBlock.hashTreeRoot(block.message));
    this.stateRoot = hex(block.message.stateRoot);
    this.bytes = ssz[this.fork].SignedBeaconBlock.serialize(block);
  }

  /** As the Beacon API writes it. */
  get config() {
    return chainConfigToJson(this.state.config);
  }

  /** Every block from genesis to this one. */
  get chain(): Link[] {
    return [...(this.parent?.chain ?? []), this];
  }

  get finalized() {
    return this.checkpoint("finalizedCheckpoint");
  }

  /** The block and the first slot of a checkpoint that is a field of the state. */
  checkpoint(field: string) {
    const { epoch } = this.state[field];
    return { epoch, slot: 8 * epoch, link: this.at(8 * epoch) };
  }

  /** The last block at or before `slot`. */
  at(slot: number): Link {
    return this.slot <= slot ? this : this.parent.at(slot);
  }

  stateAt(slot: number) {
    const { state } = this.at(slot);
    return state.slot === slot ? state : lodestar.processSlots(state, slot, keepCache);
  }

  /** Has Lodestar apply a block that was made elsewhere. */
  apply(bytes: Uint8Array, slot: number): Link {
    const block = this.state.config.getForkTypes(slot).SignedBeaconBlock.deserialize(bytes);
    const options = { ...unchecked, ...keepCache, verifyStateRoot: true };
    return new Link(this, block, lodestar.stateTransition(this.state, block, options));
  }

  /**
   * The last of a block for each slot up to `last`, but for those `missed`. Without `votes` nothing
   * more is justified, and `graffiti` sets a branch apart.
   */
  growTo(last: number, { missed = [], ...options } = {}): Link {
    let link: Link = this;
    for (let slot = this.slot + 1; slot <= last; slot++) {
      if (!missed.includes(slot)) link = link.next(slot, options);
    }
    return link;
  }

  /** `spoil` changes the finished message before its proposer signs it. */
  next(slot = this.slot + 1, { votes = true, graffiti = "", spoil = (_message) => {} } = {}): Link {
    const before = lodestar.processSlots(this.state, slot, keepCache);
    const block = propose(before, this, votes);
    const { message } = block;
    message.body.graffiti.set(Buffer.from(graffiti));
    const state = lodestar.stateTransition(before, block, unchecked);
    message.stateRoot = state.hashTreeRoot();
    spoil(message);
    const type = state.config.getForkTypes(slot).BeaconBlock;
    block.signature = signAt(state, slot, "proposer", [message.proposerIndex], type, message);
    return new Link(this, block, state);
  }
}

const keepCache = { dontTransferCache: true };

/** `fork` is Fulu or Gloas. `network` sets the genesis validators root. */
export function genesisOf(fork, { overrides = {}, network = 0x42, validatorCount = 64 } = {}) {
  const type = ssz[fork].BeaconState;
  const value = type.defaultValue();
  const keys = publicKeys();
  value.validators = Array.from({ length: validatorCount }, (_, index) => ({
    ...ssz.phase0.Validator.defaultValue(),
    pubkey: keys.next().value,
    withdrawalCredentials: Uint8Array.of(1, ...Buffer.alloc(11), ...Buffer.alloc(20, index)),
    effectiveBalance: 32e9,
    exitEpoch: Infinity,
    withdrawableEpoch: Infinity,
  }));
  value.balances = value.validators.map(() => 32.01e9);
  value.previousEpochParticipation = value.validators.map(() => 0);
  value.currentEpochParticipation = value.validators.map(() => 0);
  value.inactivityScores = value.validators.map(() => 0);
  const members = Array.from({ length: 32 }, (_, index) => index);
  value.currentSyncCommittee = value.nextSyncCommittee = {
    pubkeys: members.map((index) => value.validators[index].pubkey),
    aggregatePubkey: aggregatePublicKey(members),
  };
  value.genesisTime = 1_700_000_000;
  value.genesisValidatorsRoot.fill(network);
  const version = Uint8Array.of(fork === "fulu" ? 6 : 7, 0, 0, 1);
  value.fork.previousVersion = value.fork.currentVersion = version;
  const block = ssz[fork].SignedBeaconBlock.defaultValue();
  value.latestBlockHeader.bodyRoot = ssz[fork].BeaconBlockBody.hashTreeRoot(block.message.body);
  if (fork === "gloas") value.latestExecutionPayloadBid.executionRequestsRoot = noRequestsRoot();
  const schedule = { ...scheduleOf(fork), ...overrides };
  const state = openLodestar(type.serialize(value), fork, schedule).cachedState;
  block.message.stateRoot = state.hashTreeRoot();
  return new Link(undefined, block, state);
}

function signAt(state, slot, domainName, signers, type, message) {
  const domainType = Uint8Array.of(domains[domainName], 0, 0, 0);
  const domain = state.config.getDomain(state.slot, domainType, slot);
  return sign(signers, lodestar.computeSigningRoot(type, message, domain));
}

function propose(state, parent: Link, votes: boolean) {
  const { slot, epochCtx } = state;
  const fork = state.config.getForkName(slot);
  const block = ssz[fork].SignedBeaconBlock.defaultValue();
  const { body } = block.message;
  const proposerIndex = epochCtx.getBeaconProposer(slot);
  const parentRoot = lodestar.getBlockRootAtSlot(state, slot - 1);
  Object.assign(block.message, { slot, proposerIndex, parentRoot });
  body.randaoReveal = signAt(state, slot, "randao", [proposerIndex], ssz.Epoch, epochCtx.epoch);
  const first = Math.max(parent.slot, slot - 8);
  for (let each = first; votes && each < slot; each++) body.attestations.push(voteOf(state, each));
  const members = votes ? epochCtx.currentSyncCommitteeIndexed.validatorIndices : [];
  if (votes) body.syncAggregate.syncCommitteeBits = allOf(members);
  const signature = signAt(state, slot - 1, "sync", members, ssz.Root, parentRoot);
  body.syncAggregate.syncCommitteeSignature = signature;
  if (fork === "gloas") fillBid(state, body.signedExecutionPayloadBid, parentRoot);
  else fillPayload(state, body.executionPayload);
  return block;
}

function voteOf(state, slot) {
  const { epochCtx } = state;
  const epoch = Math.floor(slot / 8);
  const isCurrent = epoch === epochCtx.epoch;
  const source = isCurrent ? state.currentJustifiedCheckpoint : state.previousJustifiedCheckpoint;
  const data = {
    slot,
    index: 0,
    beaconBlockRoot: lodestar.getBlockRootAtSlot(state, slot),
    source: source.toValue(),
    target: { epoch, root: lodestar.getBlockRootAtSlot(state, 8 * epoch) },
  };
  const indices = [0, 1, 2, 3].slice(0, epochCtx.getCommitteeCountPerSlot(epoch));
  const voters = indices.flatMap((index) => [...epochCtx.getBeaconCommittee(slot, index)]);
  return {
    aggregationBits: allOf(voters),
    committeeBits: BitArray.fromBoolArray([0, 1, 2, 3].map((index) => index < indices.length)),
    data,
    signature: signAt(state, slot, "attester", voters, ssz.phase0.AttestationData, data),
  };
}

const hashOf = (slot) => new Uint8Array(new Uint32Array(8).fill(slot).buffer);

function noRequestsRoot() {
  const { ExecutionRequests } = ssz.gloas;
  return ExecutionRequests.hashTreeRoot(ExecutionRequests.defaultValue());
}

function fillPayload(state, payload) {
  Object.assign(payload, {
    parentHash: state.latestExecutionPayloadHeader.blockHash,
    blockHash: hashOf(state.slot),
    prevRandao: lodestar.getRandaoMix(state, state.epochCtx.epoch),
    timestamp: lodestar.computeTimeAtSlot(state.config, state.slot, state.genesisTime),
    withdrawals: new lodestar.BeaconStateView(state).getExpectedWithdrawals().expectedWithdrawals,
  });
}

function fillBid(state, signed, parentBlockRoot) {
  signed.signature[0] = 0xc0;
  Object.assign(signed.message, {
    parentBlockHash: state.latestExecutionPayloadBid.blockHash,
    parentBlockRoot,
    blockHash: hashOf(state.slot),
    prevRandao: lodestar.getRandaoMix(state, state.epochCtx.epoch),
    builderIndex: Infinity,
    slot: state.slot,
    executionRequestsRoot: noRequestsRoot(),
  });
}
