import { readFileSync } from "node:fs";
import { join } from "node:path";
import { BeaconStateView, CressetError, forkNames } from "cresset/state";
import { uncompress } from "snappyjs";
import { expect, it } from "vitest";
import { failureOf } from "../support/failure.ts";
import { openLodestar, scheduleOf, ssz } from "../support/lodestar.ts";
import { describeVectors } from "../support/vectors.ts";

const balance = 32e9;

/** A state in epoch 10. Each validator's key is filled with its index plus one. */
function makeState(fork, validatorCount, change = () => {}) {
  const state = ssz[fork].BeaconState.defaultValue();
  state.slot = 83;
  state.validators = Array.from({ length: validatorCount }, (_, index) => ({
    ...ssz.phase0.Validator.defaultValue(),
    pubkey: new Uint8Array(48).fill(index + 1),
    effectiveBalance: balance,
    exitEpoch: Infinity,
  }));
  state.balances = state.validators.map(() => balance);
  change(state);
  const bytes = ssz[fork].BeaconState.serialize(state);
  return BeaconStateView.createFromBytes(bytes, { fork, preset: "minimal" });
}

const setBalances = (effectiveBalance) => (state) => {
  for (const validator of state.validators) validator.effectiveBalance = effectiveBalance;
};

const queries = {
  getPreviousShuffling: (view) => view.getPreviousShuffling(),
  getCurrentShuffling: (view) => view.getCurrentShuffling(),
  getNextShuffling: (view) => view.getNextShuffling(),
  getBeaconCommittee: (view, slot) => view.getBeaconCommittee(slot, 0),
  committeeCount: (view) => view.getBeaconCommitteeCountPerSlot(view.epoch),
  decisionRoots: (view) => [
    view.previousDecisionRoot,
    view.currentDecisionRoot,
    view.nextDecisionRoot,
  ],
  proposers: (view) => [view.previousProposers, view.currentProposers, view.nextProposers],
  getBeaconProposer: (view, slot) => view.getBeaconProposer(slot),
};

const syncQueries = {
  committees: (view) => [view.currentSyncCommittee, view.nextSyncCommittee],
  currentIndexed: (view) => view.currentSyncCommitteeIndexed,
  nextIndexed: (view) => view.getIndexedSyncCommitteeAtEpoch(view.epoch + 8),
  getIndexedSyncCommittee: (view, slot) => view.getIndexedSyncCommittee(slot),
  syncProposerReward: (view) => view.syncProposerReward,
};

describeVectors("duties", (folder) => {
  const lines = readFileSync(join(folder, "state-roots.tsv"), "utf8").trim().split("\n");
  const rows = lines.map((line) => line.split("\t"));
  const bytesOf = (file) => new Uint8Array(uncompress(readFileSync(join(folder, file))));
  const derived = (fork) =>
    rows.filter((row) => /^derived.*minimal.*multi_epoch/.test(row[0]) && row[2] === fork);

  it.each(forkNames)("%s: are Lodestar's", (fork) => {
    expect(derived(fork).length).toBeGreaterThan(0);
    for (const [file] of derived(fork)) {
      const ours = BeaconStateView.createFromBytes(bytesOf(file));
      const theirs = openLodestar(bytesOf(file), fork);
      const asked = Object.entries({ ...queries, ...(fork === "phase0" ? {} : syncQueries) });
      for (const [name, ask] of asked) {
        expect(ask(ours, ours.slot), `${name} of ${file}`).toEqual(ask(theirs, ours.slot));
      }
    }
  });

  it("at mainnet's genesis, the genesis block decides every shuffling", async () => {
    const state = await BeaconStateView.open(join(folder, "networks/mainnet/genesis.ssz.gz"));
    const root = "0x4d611d5b93fdab69013a7f0a2f961caca0c853f87cfe9595fe50038163079360";
    expect(queries.decisionRoots(state)).toEqual([root, root, root]);
    expect(state.getPreviousShuffling().epoch).toBe(0);
    state.close();
  });

  it("in Deneb's last epoch, the next proposers are drawn by Electra's rules", () => {
    const bytes = bytesOf(derived("deneb")[0][0]);
    const unscheduled = BeaconStateView.createFromBytes(bytes);
    const schedule = { ...scheduleOf("deneb"), ELECTRA_FORK_EPOCH: unscheduled.epoch + 1 };
    const config = { PRESET_BASE: "minimal", ...schedule };
    const ours = BeaconStateView.createFromBytes(bytes, { config });
    expect(ours.nextProposers).toEqual(openLodestar(bytes, "deneb", schedule).nextProposers);
    expect(ours.nextProposers).not.toEqual(unscheduled.nextProposers);
    expect(ours.currentProposers).toEqual(unscheduled.currentProposers);
  });

  it("of a state full of noise are a value or a CressetError", async () => {
    const files = rows.map(([file]) => file).filter((file) => file.includes("ssz_static"));
    expect(files.length).toBeGreaterThan(20);
    const asked = [...Object.values(queries), ...Object.values(syncQueries)];
    asked.push((state) => state.nextSyncCommitteeIndexed);
    const expectOurs = (error) => expect(error).toBeInstanceOf(CressetError);
    for (const file of files) {
      const state = await BeaconStateView.open(join(folder, file));
      await state.prepareDutiesAsync().catch(expectOurs);
      for (const ask of asked) {
        await (async () => ask(state, state.get("slot")))().catch(expectOurs);
      }
      state.close();
    }
  });
});

it("a committee is the same before and after the whole list is shuffled", async () => {
  const state = makeState("phase0", 16);
  const alone = state.getBeaconCommittee(85, 0);
  const [shuffling] = await Promise.all([
    state.getShufflingAtEpochAsync(10),
    state.prepareDutiesAsync(),
  ]);
  expect(shuffling.committees[5]).toEqual([alone]);
  shuffling.shuffling.fill(0);
  expect(state.getBeaconCommittee(85, 0)).toEqual(alone);
});

it("with no active validator, committees are empty and nobody proposes", async () => {
  const state = makeState("electra", 0);
  expect(state.getCurrentShuffling().committees).toEqual(Array(8).fill([new Uint32Array()]));
  expect(failureOf(() => state.currentProposers).code).toBe("no_active_validators");
  await expect(state.prepareDutiesAsync()).rejects.toMatchObject({ code: "no_active_validators" });
});

it.each(["phase0", "electra"])("%s: a draw ends, whatever the balances", (fork) => {
  const penniless = makeState(fork, 4, setBalances(0));
  expect(failureOf(() => penniless.nextProposers).code).toBe("no_effective_balance");
  for (const effectiveBalance of [1, Number.MAX_SAFE_INTEGER]) {
    const state = makeState(fork, 1, setBalances(effectiveBalance));
    expect(state.currentProposers).toEqual(Array(8).fill(0));
  }
});

it("indexes the seats of both sync committees", () => {
  const state = makeState("altair", 3, ({ validators, ...committees }) => {
    committees.currentSyncCommittee.pubkeys.fill(validators[1].pubkey);
    committees.nextSyncCommittee.pubkeys.fill(validators[0].pubkey).fill(validators[2].pubkey, 30);
  });
  expect(state.nextSyncCommitteeIndexed.validatorIndexMap.get(2)).toEqual([30, 31]);
  expect(state.getIndexedSyncCommittee(126).validatorIndices[0]).toBe(1);
  expect(state.getIndexedSyncCommittee(127).validatorIndices[0]).toBe(0);
});

it.each([
  ["epoch_out_of_range", /epochs 9 to 11/, (state) => state.getShufflingAtEpoch(8)],
  ["epoch_out_of_range", /epochs 9 to 11/, (state) => state.getShufflingDecisionRoot(12)],
  ["epoch_out_of_range", /epochs 8 to 23/, (state) => state.getIndexedSyncCommitteeAtEpoch(24)],
  ["epoch_out_of_range", /8 to 23/, (state) => state.getIndexedSyncCommittee(2n ** 64n - 1n)],
  ["slot_out_of_range", /slots 72 to 95/, (state) => state.getBeaconCommittee(96, 0)],
  ["slot_out_of_range", /slots 80 to 95/, (state) => state.getBeaconProposer(79)],
  ["index_out_of_range", /committees 0 to 1,/, (state) => state.getBeaconCommittee(80, 2)],
  ["index_out_of_range", /0 to 63, but got 64/, (state) => state.nextProposers],
  ["unknown_pubkey", /seat 0/, (state) => state.currentSyncCommitteeIndexed],
])("throws %s: %s", (code, message, ask) => {
  const state = makeState("fulu", 64, ({ proposerLookahead }) => proposerLookahead.fill(64, 15));
  expect(failureOf(() => ask(state))).toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
});

it.each(Object.entries(syncQueries))("%s needs Altair", (_, ask) => {
  expect(failureOf(() => ask(makeState("phase0", 4), 83)).code).toBe("wrong_fork");
});
