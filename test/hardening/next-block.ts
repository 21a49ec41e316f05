// A signed block for the sweeps: the first of Fulu, with a vote and a full sync aggregate.

import { sign } from "../../bench/generator/signer.ts";
import { addon } from "../../ts/addon/addon.ts";
import { lodestar, openLodestar, ssz } from "../support/lodestar.ts";
import { chainConfig } from "../support/lodestar-chain.ts";
import { nextEpochSlot, openOrigin } from "./transitions.ts";

const { BitArray } = await import("@chainsafe/ssz");

/** `path` holds a state of Electra's last epoch. The block's state root is left blank. */
export function nextBlock(path) {
  const origin = openOrigin(addon, path);
  const slot = nextEpochSlot(origin);
  const epoch = slot / 8;
  const transition = addon.Transition.begin(origin, slot);
  transition.processSlots(slot);
  const view = openLodestar(transition.publish().read(""), "fulu", chainConfig);
  const state = view.toValue();
  const signed = (signers, domainType, type, message) => {
    // A vote and a sync message are of the slot before, and so of the fork before.
    const isEarlier = domainType === 1 || domainType === 7;
    const domain = lodestar.computeDomain(
      Uint8Array.of(domainType, 0, 0, 0),
      isEarlier ? state.fork.previousVersion : state.fork.currentVersion,
      state.genesisValidatorsRoot,
    );
    return sign(signers, lodestar.computeSigningRoot(type, message, domain));
  };
  const allOf = (members) => BitArray.fromBoolArray(Array.from(members, () => true));

  const block = ssz.fulu.SignedBeaconBlock.defaultValue();
  const { message } = block;
  const { body } = message;
  const proposerIndex = state.proposerLookahead[0];
  const parentRoot = ssz.phase0.BeaconBlockHeader.hashTreeRoot(state.latestBlockHeader);
  Object.assign(message, { slot, proposerIndex, parentRoot });
  body.randaoReveal = signed([proposerIndex], 2, ssz.Epoch, epoch);
  Object.assign(body.executionPayload, {
    parentHash: state.latestExecutionPayloadHeader.blockHash,
    prevRandao: view.getRandaoMix(epoch),
    timestamp: state.genesisTime,
    withdrawals: view.getExpectedWithdrawals().expectedWithdrawals,
  });

  const { epochCtx } = view.cachedState;
  const voters = epochCtx.getBeaconCommittee(slot - 1, 0);
  const data = {
    slot: slot - 1,
    index: 0,
    beaconBlockRoot: parentRoot,
    source: state.previousJustifiedCheckpoint,
    target: { epoch: epoch - 1, root: view.getBlockRootAtSlot(slot - 8) },
  };
  body.attestations.push({
    aggregationBits: allOf(voters),
    committeeBits: BitArray.fromSingleBit(4, 0),
    data,
    signature: signed(voters, 1, ssz.phase0.AttestationData, data),
  });
  const members = epochCtx.currentSyncCommitteeIndexed.validatorIndices;
  body.syncAggregate = {
    syncCommitteeBits: allOf(members),
    syncCommitteeSignature: signed(members, 7, ssz.Root, parentRoot),
  };
  block.signature = signed([proposerIndex], 0, ssz.fulu.BeaconBlock, message);
  return ssz.fulu.SignedBeaconBlock.serialize(block);
}
