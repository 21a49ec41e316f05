// Advances random chains beside Lodestar, and compares roots. `CRESSET_SEED` draws other chains.
// Lodestar reads its preset when first imported, so each preset has a file that imports this one.

import { pubkeyCache } from "@chainsafe/lodestar-z/pubkeys";
import { BitArray } from "@chainsafe/ssz";
import { chainConfigToJson, createBeaconConfig } from "@lodestar/config";
import { ACTIVE_PRESET, SLOTS_PER_EPOCH } from "@lodestar/params";
import * as lodestar from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import { BeaconStateView, forkNames } from "cresset/state";
import { expect, it } from "vitest";
import { toHex } from "../support/hex.ts";
import { randomChain } from "./lodestar-states.ts";

const firstSeed = 1000 * Number(process.env.CRESSET_SEED ?? 0);

/** Each fork starts `seedCount` chains, which run for `epochCount` epochs. */
export function advanceBesideLodestar(preset, { seedCount, epochCount }) {
  if (ACTIVE_PRESET !== preset) throw new Error("Lodestar was imported before its preset was set.");
  const seen = new Set();
  const seeds = Array.from({ length: seedCount }, (_, index) => firstSeed + index);

  it.each(seeds.flatMap((seed) => forkNames.map((fork) => [fork, seed])))(
    "a chain from %s with seed %i has Lodestar's roots",
    (fork, seed) => compareChain(randomChain(fork, seed), fork, epochCount, seen),
  );

  if (firstSeed !== 0) return;
  it("the chains met every kind of event", () => {
    expect(Object.keys(events).filter((name) => !seen.has(name))).toEqual([]);
  });
}

function compareChain({ dice, value, config }, fork, epochCount, seen) {
  if (fork === "phase0") attest(value, openTheirs(value, fork, config).epochCtx, dice);
  let theirs = openTheirs(value, fork, config);
  const options = { config: chainConfigToJson(theirs.config) };
  let ours = BeaconStateView.createFromBytes(theirs.serialize(), options);
  const first = ours;
  for (let count = 0; count < epochCount; count++) {
    const boundary = (theirs.epochCtx.epoch + 1) * SLOTS_PER_EPOCH;
    const slot = boundary + dice.pick(0, 0, dice.below(SLOTS_PER_EPOCH));
    const before = summarize(theirs);
    theirs = lodestar.processSlots(theirs, slot);
    const after = summarize(theirs);
    for (const [name, happened] of Object.entries(events)) {
      if (happened(before, after)) seen.add(name);
    }
    const earlier = ours;
    ours = earlier.processSlots(slot);
    if (earlier !== first) earlier.close();
    expectSame(ours, theirs);
  }
  // In one leap, the steps find pages that they have written and caches that they have filled.
  const leapt = first.processSlots(theirs.slot);
  expectSame(leapt, theirs);
  for (const view of [first, ours, leapt]) view.close();
}

function openTheirs(value, fork, overrides) {
  const config = createBeaconConfig(overrides, value.genesisValidatorsRoot);
  const type = ssz[fork].BeaconState;
  const state = type.deserializeToViewDU(type.serialize(value));
  pubkeyCache.reset();
  return lodestar.createCachedBeaconState(state, { config, pubkeyCache });
}

function expectSame(ours, theirs) {
  if (toHex(ours.hashTreeRoot()) === toHex(theirs.hashTreeRoot())) return;
  // A field says more than a root.
  const [got, expected] = [ours, theirs].map((state) => theirs.type.deserialize(state.serialize()));
  for (const [field, type] of Object.entries(theirs.type.fields)) {
    const place = `${field} of ${ours.forkName} at slot ${theirs.slot}`;
    expect(type.toJson(got[field]), place).toEqual(type.toJson(expected[field]));
  }
  expect.fail(`at slot ${theirs.slot} the fields are equal, but the roots are not`);
}

/** Fills phase0's lists with votes that overlap, come late, or miss the target or the head. */
function attest(value, epochContext, dice) {
  const { below, pick, bytes } = dice;
  const rootAt = (slot) => value.blockRoots[slot % value.blockRoots.length];
  const absentPercent = pick(0, 20, 70);
  for (let slot = epochContext.previousShuffling.epoch * SLOTS_PER_EPOCH; slot < value.slot; ) {
    const epoch = Math.floor(slot / SLOTS_PER_EPOCH);
    const age = epoch === epochContext.epoch ? "current" : "previous";
    for (let index = 0; index < epochContext.getCommitteeCountPerSlot(epoch); index++) {
      const members = Array.from(epochContext.getBeaconCommittee(slot, index));
      const mostly = (root) => (below(10) === 0 ? bytes(32) : root);
      value[`${age}EpochAttestations`].push({
        aggregationBits: BitArray.fromBoolArray(members.map(() => below(100) >= absentPercent)),
        data: {
          slot,
          index,
          beaconBlockRoot: mostly(rootAt(slot)),
          source: value[`${age}JustifiedCheckpoint`],
          target: { epoch, root: mostly(rootAt(epoch * SLOTS_PER_EPOCH)) },
        },
        inclusionDelay: pick(1, 1, 1 + below(SLOTS_PER_EPOCH)),
        proposerIndex: below(value.validators.length),
      });
    }
    slot += pick(0, 1, 1);
  }
}

function summarize(state) {
  const validators = state.validators.getAllReadonlyValues();
  const { epoch } = state.epochCtx;
  const count = (holds) => validators.filter(holds).length;
  const penaltyEpoch = epoch + state.slashings.length / 2;
  return {
    epoch,
    finalized: state.finalizedCheckpoint.epoch,
    validators: validators.length,
    activated: count(({ activationEpoch }) => activationEpoch !== Infinity),
    exiting: count(({ exitEpoch }) => exitEpoch !== Infinity),
    penalized: count((each) => each.slashed && each.withdrawableEpoch === penaltyEpoch),
    consolidations: state.pendingConsolidations?.length ?? 0,
    builders: state.builders?.length ?? 0,
    payments: state.builderPendingWithdrawals?.length ?? Infinity,
    syncCommittee: state.nextSyncCommittee && toHex(state.nextSyncCommittee.aggregatePubkey),
  };
}

/** What must happen somewhere, by Lodestar's states, for the comparison to mean much. */
const events = {
  finality: (before, after) => after.finalized > before.finalized,
  leak: (before, after) => before.epoch - 1 - after.finalized > 4,
  slashing: (before) => before.penalized > 0,
  ejection: (before, after) => after.exiting > before.exiting,
  activation: (before, after) => after.activated > before.activated,
  deposit: (before, after) => after.validators > before.validators,
  consolidation: (before, after) => after.consolidations < before.consolidations,
  onboarding: (before, after) => after.builders > before.builders,
  payment: (before, after) => after.payments > before.payments,
  rotation: (before, after) => before.syncCommittee && after.syncCommittee !== before.syncCommittee,
};
