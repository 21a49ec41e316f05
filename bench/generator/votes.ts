// The votes of a generated chain: who casts them, for which head, and how late a block has them.

import { BitArray } from "@chainsafe/ssz";
import { DOMAIN_BEACON_ATTESTER, DOMAIN_SYNC_COMMITTEE } from "@lodestar/params";
import {
  type CachedBeaconStateFulu,
  computeEpochAtSlot,
  computeSigningRoot,
  computeStartSlotAtEpoch,
  getBlockRootAtSlot,
} from "@lodestar/state-transition";
import { type altair, type electra, type phase0, ssz } from "@lodestar/types";
import type { Random } from "./random.ts";
import { sign } from "./signer.ts";

export type Turnout = {
  /** The share of votes and of sync committee seats that reach the chain. */
  participation: number;
  /** The share of those votes that come late, or for the head before. */
  lateShare: number;
};

/** Votes that one attestation holds: included `delay` slots on, for a head `headAge` slots old. */
type Group = { delay: number; headAge: number };

const onTime: Group = { delay: 1, headAge: 0 };
/** The last is too late for the reward for its source. */
const lateGroups: Group[] = [
  { delay: 1, headAge: 1 },
  { delay: 2, headAge: 0 },
  { delay: 3, headAge: 0 },
  { delay: 6, headAge: 0 },
];
/** Aggregates overlap, so a delayed one repeats this share of the votes that were on time. */
const repeatShare = 0.02;

/** Each method takes the state at the slot of the block that is being built. */
export class Votes {
  readonly #turnout: Turnout;
  readonly #random: Random;
  #waiting: { dueSlot: number; attestation: electra.Attestation }[] = [];

  constructor(turnout: Turnout, random: Random) {
    this.#turnout = turnout;
    this.#random = random;
  }

  attestations(state: CachedBeaconStateFulu): electra.Attestation[] {
    const waiting = [...this.#cast(state, state.slot - 1), ...this.#waiting];
    this.#waiting = waiting.filter(({ dueSlot }) => dueSlot > state.slot);
    return waiting.filter(({ dueSlot }) => dueSlot <= state.slot).map((due) => due.attestation);
  }

  syncAggregate(state: CachedBeaconStateFulu): altair.SyncAggregate {
    const seats = [...state.epochCtx.currentSyncCommitteeIndexed.validatorIndices];
    const bits = seats.map(() => this.#random.chance(this.#turnout.participation));
    const signers = seats.filter((_, seat) => bits[seat]);
    const domain = state.config.getDomain(state.slot, DOMAIN_SYNC_COMMITTEE, state.slot - 1);
    const root = computeSigningRoot(ssz.Root, getBlockRootAtSlot(state, state.slot - 1), domain);
    return {
      syncCommitteeBits: BitArray.fromBoolArray(bits),
      syncCommitteeSignature: sign(signers, root),
    };
  }

  *#cast(state: CachedBeaconStateFulu, slot: number) {
    const count = state.epochCtx.getCommitteeCountPerSlot(computeEpochAtSlot(slot));
    const committees = Array.from({ length: count }, (_, index) => [
      ...state.epochCtx.getBeaconCommittee(slot, index),
    ]);
    const groupOf = new Map(committees.flat().map((member) => [member, this.#drawGroup()]));
    const groups = new Set(groupOf.values());
    for (const group of [onTime, ...lateGroups].filter((candidate) => groups.has(candidate))) {
      const isVoter = (member: number): boolean =>
        groupOf.get(member) === group ||
        (group.delay > 1 && groupOf.get(member) === onTime && this.#random.chance(repeatShare));
      const data = attestationData(state, slot, slot - group.headAge);
      yield { dueSlot: slot + group.delay, attestation: attest(state, data, committees, isVoter) };
    }
  }

  /** Nothing, for a validator that misses its turn. */
  #drawGroup(): Group | undefined {
    if (!this.#random.chance(this.#turnout.participation)) return undefined;
    return this.#random.chance(this.#turnout.lateShare) ? this.#random.pick(lateGroups) : onTime;
  }
}

function attestationData(
  state: CachedBeaconStateFulu,
  slot: number,
  headSlot: number,
): phase0.AttestationData {
  const epoch = computeEpochAtSlot(slot);
  const isCurrent = epoch === state.epochCtx.epoch;
  const source = isCurrent ? state.currentJustifiedCheckpoint : state.previousJustifiedCheckpoint;
  const targetSlot = Math.min(computeStartSlotAtEpoch(epoch), headSlot);
  return {
    slot,
    index: 0,
    beaconBlockRoot: getBlockRootAtSlot(state, headSlot),
    source: source.toValue(),
    target: { epoch, root: getBlockRootAtSlot(state, targetSlot) },
  };
}

/** An attestation may name only committees in which somebody votes. */
function attest(
  state: CachedBeaconStateFulu,
  data: phase0.AttestationData,
  committees: number[][],
  isVoter: (member: number) => boolean,
): electra.Attestation {
  const committeeBits = ssz.electra.CommitteeBits.defaultValue();
  const bits: boolean[] = [];
  const voters: number[] = [];
  for (const [index, members] of committees.entries()) {
    const votes = members.map(isVoter);
    if (!votes.includes(true)) continue;
    committeeBits.set(index, true);
    bits.push(...votes);
    voters.push(...members.filter((_, position) => votes[position]));
  }
  const domain = state.config.getDomain(state.slot, DOMAIN_BEACON_ATTESTER, data.slot);
  const signature = sign(voters, computeSigningRoot(ssz.phase0.AttestationData, data, domain));
  return { aggregationBits: BitArray.fromBoolArray(bits), data, signature, committeeBits };
}
