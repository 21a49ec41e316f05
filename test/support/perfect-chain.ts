// A chain that misses nothing, run by the state transition, and the states that it starts from.

import { BeaconStateView, forkNames } from "cresset/state";
import { publicKeys } from "../../bench/generator/public-keys.ts";
import { sign } from "../../bench/generator/signer.ts";
import { lodestar, scheduleOf, ssz } from "./lodestar.ts";

const { BitArray } = await import("@chainsafe/ssz");
const { chainConfigToJson, createChainConfig } = await import("@lodestar/config");
const { DOMAIN_DEPOSIT } = await import("@lodestar/params");

export const ether = 1e9;
const generated = publicKeys();
export const keys = Array.from({ length: 240 }, () => generated.next().value);

const from = (fork, first) => forkNames.indexOf(fork) >= forkNames.indexOf(first);
const allSet = (length) => BitArray.fromBoolArray(new Array(length).fill(true));
export const credentials = (prefix) => Uint8Array.of(prefix, ...Buffer.alloc(11), ...address);
export const address = Buffer.alloc(20, 0xaa);

export function validatorOf(index, fields = {}) {
  return {
    pubkey: keys[index],
    withdrawalCredentials: credentials(1),
    effectiveBalance: 32 * ether,
    slashed: false,
    activationEligibilityEpoch: 0,
    activationEpoch: 0,
    exitEpoch: Infinity,
    withdrawableEpoch: Infinity,
    ...fields,
  };
}

export function depositOf(key, amount, prefix, slot) {
  const message = { pubkey: keys[key], withdrawalCredentials: credentials(prefix), amount };
  const version = createChainConfig({}).GENESIS_FORK_VERSION;
  const domain = lodestar.computeDomain(DOMAIN_DEPOSIT, version, new Uint8Array(32));
  const root = lodestar.computeSigningRoot(ssz.phase0.DepositMessage, message, domain);
  return { ...message, signature: sign([key], root), slot };
}

/** Runs `count` validators from genesis to `slot`, and then lets `edit` fill the queues. */
export function startChain(fork, count, slot, overrides, edit) {
  const constants = createChainConfig({ ...scheduleOf(fork), ...overrides });
  const config = chainConfigToJson(constants);
  const type = ssz[fork].BeaconState;
  const value = type.defaultValue();
  const name = fork === "phase0" ? "GENESIS" : fork.toUpperCase();
  value.fork.currentVersion = constants[`${name}_FORK_VERSION`];
  value.genesisTime = 1_700_000_000;
  value.validators = Array.from({ length: count }, (_, index) => validatorOf(index));
  value.balances = value.validators.map(() => 32.01 * ether);
  if (from(fork, "altair")) {
    const committee = { pubkeys: keys.slice(0, 32), aggregatePubkey: keys[0] };
    value.currentSyncCommittee = value.nextSyncCommittee = committee;
  }
  if (from(fork, "gloas")) {
    const { ExecutionRequests } = ssz.gloas;
    const root = ExecutionRequests.hashTreeRoot(ExecutionRequests.defaultValue());
    value.latestExecutionPayloadBid.executionRequestsRoot = root;
  }
  padLists(value);
  let state = BeaconStateView.createFromBytes(type.serialize(value), { config });
  while (state.slot < slot) state = nextBlock(state).state;
  const edited = type.deserialize(state.serialize());
  edit(edited);
  padLists(edited);
  return { config, state: BeaconStateView.createFromBytes(type.serialize(edited), { config }) };
}

function padLists(value) {
  const names = ["previousEpochParticipation", "currentEpochParticipation", "inactivityScores"];
  for (const name of names.filter((each) => each in value)) {
    value[name] = value.validators.map((_, index) => value[name][index] ?? 0);
  }
}

/** A block with every vote of the slot before. `ask` may add to its body. */
export function nextBlock(parent, ask = (_body) => {}) {
  const pre = parent.processSlots(parent.slot + 1);
  const { forkName: fork, slot } = pre;
  const signed = ssz[fork].SignedBeaconBlock.defaultValue();
  const parentRoot = pre.getBlockRootAtSlot(slot - 1);
  Object.assign(signed.message, { slot, proposerIndex: pre.getBeaconProposer(slot), parentRoot });
  const { body } = signed.message;
  body.attestations = votesOf(pre, slot - 1);
  if (from(fork, "altair")) body.syncAggregate.syncCommitteeBits = allSet(32);
  if (from(fork, "gloas")) fillBid(pre, body.signedExecutionPayloadBid, parentRoot);
  else if (from(fork, "capella")) fillPayload(pre, body.executionPayload);
  ask(body);
  const unverified = { verifyStateRoot: false, verifyProposer: false, verifySignatures: false };
  const state = pre.stateTransition(ssz[fork].SignedBeaconBlock.serialize(signed), unverified);
  pre.close();
  const paid = from(fork, "gloas")
    ? state.payloadExpectedWithdrawals
    : (body.executionPayload?.withdrawals ?? []);
  return { state, paid };
}

function votesOf(state, slot) {
  const epoch = Math.floor(slot / 8);
  const isCurrent = epoch === state.epoch;
  const data = {
    slot,
    index: 0,
    beaconBlockRoot: state.getBlockRootAtSlot(slot),
    source: isCurrent ? state.currentJustifiedCheckpoint : state.previousJustifiedCheckpoint,
    target: { epoch, root: state.getBlockRootAtSlot(8 * epoch) },
  };
  const count = state.getBeaconCommitteeCountPerSlot(epoch);
  const sizes = Array.from({ length: count }, (_, at) => state.getBeaconCommittee(slot, at).length);
  const signature = new Uint8Array(96);
  if (!from(state.forkName, "electra")) {
    return sizes.map((size, index) => ({
      aggregationBits: allSet(size),
      data: { ...data, index },
      signature,
    }));
  }
  const committeeBits = BitArray.fromBoolArray([0, 1, 2, 3].map((index) => index < count));
  const aggregationBits = allSet(sizes.reduce((sum, size) => sum + size));
  return [{ aggregationBits, data, signature, committeeBits }];
}

const hashOf = (slot) => new Uint8Array(new Uint32Array(8).fill(slot).buffer);

function fillPayload(state, payload) {
  payload.parentHash = state.get("latest_execution_payload_header.block_hash");
  payload.blockHash = hashOf(state.slot);
  payload.prevRandao = state.getRandaoMix(state.epoch);
  payload.timestamp = state.genesisTime + 6 * state.slot;
  payload.withdrawals = state.getExpectedWithdrawals().expectedWithdrawals;
}

/** Builder 0 builds every payload, once there is one. */
function fillBid(state, signed, parentBlockRoot) {
  const isBought = state.get("builders.length") > 0;
  const { ExecutionRequests } = ssz.gloas;
  signed.signature[0] = 0xc0;
  Object.assign(signed.message, {
    parentBlockHash: state.get("latest_execution_payload_bid.block_hash"),
    parentBlockRoot,
    blockHash: hashOf(state.slot),
    prevRandao: state.getRandaoMix(state.epoch),
    builderIndex: isBought ? 0 : Infinity,
    slot: state.slot,
    value: isBought ? 1000 : 0,
    executionRequestsRoot: ExecutionRequests.hashTreeRoot(ExecutionRequests.defaultValue()),
  });
}
