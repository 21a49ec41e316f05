// Generates a chain of full, signed Fulu blocks like mainnet's on a generated state. Lodestar
// applies each block and gives its state root, so the chain owes nothing to the code it measures.

import { DOMAIN_BEACON_PROPOSER, DOMAIN_RANDAO } from "@lodestar/params";
import {
  type CachedBeaconStateFulu,
  computeSigningRoot,
  processSlots,
} from "@lodestar/state-transition";
import { type fulu, ssz } from "@lodestar/types";
import { executionFields } from "./execution.ts";
import { applyInLodestar, fillCaches, openInLodestar } from "./lodestar.ts";
import { Random } from "./random.ts";
import { sign } from "./signer.ts";
import { type Turnout, Votes } from "./votes.ts";

/** The turnout is mainnet's by default. `{ participation: 1, lateShare: 0 }` misses nothing. */
export type ChainOptions = { blockCount: number } & Partial<Turnout>;

export type GeneratedBlock = { slot: number; bytes: Uint8Array };

const unchecked = { verifyStateRoot: false, verifyProposer: false, verifySignatures: false };

/**
 * A signed block's SSZ for each slot after the state's. The same arguments give the same bytes.
 *
 * @throws RangeError unless the count is a whole number, and each share is from 0 to 1.
 */
export function* generateChain(
  stateBytes: Uint8Array,
  { blockCount, participation = 0.995, lateShare = 0.03 }: ChainOptions,
): Generator<GeneratedBlock> {
  if (!Number.isInteger(blockCount) || blockCount < 0) {
    throw new RangeError(`expected a whole number of blocks, got ${blockCount}.`);
  }
  for (const [name, share] of Object.entries({ participation, lateShare })) {
    if (share >= 0 && share <= 1) continue;
    throw new RangeError(`expected ${name} from 0 to 1, got ${share}.`);
  }
  const random = new Random("cresset chain");
  const votes = new Votes({ participation, lateShare }, random);
  let state = openInLodestar(stateBytes);
  fillCaches(state);
  for (let count = 0; count < blockCount; count++) {
    state = processSlots(state, state.slot + 1) as CachedBeaconStateFulu;
    const message = propose(state, votes, random);
    state = applyInLodestar(state, { message, signature: new Uint8Array(96) }, unchecked);
    message.stateRoot = state.hashTreeRoot();
    const block = { message, signature: signBlock(state, message) };
    yield { slot: state.slot, bytes: ssz.fulu.SignedBeaconBlock.serialize(block) };
  }
}

/** The block of the state's slot, without its state root. */
function propose(state: CachedBeaconStateFulu, votes: Votes, random: Random): fulu.BeaconBlock {
  const { slot, epochCtx, config } = state;
  const proposerIndex = epochCtx.getBeaconProposer(slot);
  const randaoDomain = config.getDomain(slot, DOMAIN_RANDAO);
  const randaoRoot = computeSigningRoot(ssz.Epoch, epochCtx.epoch, randaoDomain);
  return {
    slot,
    proposerIndex,
    parentRoot: state.latestBlockHeader.hashTreeRoot(),
    stateRoot: new Uint8Array(32),
    body: {
      ...ssz.fulu.BeaconBlockBody.defaultValue(),
      randaoReveal: sign([proposerIndex], randaoRoot),
      eth1Data: state.eth1Data.toValue(),
      graffiti: random.bytes(32),
      attestations: votes.attestations(state),
      syncAggregate: votes.syncAggregate(state),
      ...executionFields(state, random),
    },
  };
}

function signBlock(state: CachedBeaconStateFulu, block: fulu.BeaconBlock): Uint8Array {
  const domain = state.config.getDomain(block.slot, DOMAIN_BEACON_PROPOSER);
  return sign([block.proposerIndex], computeSigningRoot(ssz.fulu.BeaconBlock, block, domain));
}
