// Attestation rewards as a caller meets them: phase0's ideal, ids, large registries and bad input.

import { spawnSync } from "node:child_process";
import { describe, expect, it } from "vitest";
import { slotsPerEpoch, stateOf, viewsOf } from "../support/edited-state.ts";
import { ssz } from "../support/lodestar.ts";

const { BitArray } = await import("@chainsafe/ssz");
const { BeaconStateView } = await import("cresset/state");
const { chainConfigToJson } = await import("@lodestar/config");

const indicesOf = ({ totalRewards }) => totalRewards.map((row) => row.validatorIndex);
const open = (change = {}) => viewsOf("fulu", { ...stateOf("fulu"), ...change }).ours;

/** At the end of `epoch`, with nothing finalized. Validator 9 included every vote at once. */
function faultlessPhase0(epoch) {
  const value = { ...stateOf("phase0"), slot: (epoch + 1) * slotsPerEpoch - 1 };
  const { epochCtx } = viewsOf("phase0", value).theirs.cachedState;
  const start = (epoch - 1) * slotsPerEpoch;
  const target = { epoch: epoch - 1, root: value.blockRoots[start % 64] };
  const source = value.previousJustifiedCheckpoint;
  value.previousEpochAttestations = Array.from({ length: 2 * slotsPerEpoch }, (_, at) => {
    const [slot, index] = [start + (at >> 1), at & 1];
    const members = epochCtx.getBeaconCommittee(slot, index);
    return {
      aggregationBits: BitArray.fromBoolArray(Array.from(members, () => true)),
      data: { slot, index, beaconBlockRoot: value.blockRoots[slot % 64], source, target },
      inclusionDelay: 1,
      proposerIndex: 9,
    };
  });
  return viewsOf("phase0", value);
}

describe("in phase0", () => {
  it.each([2, 40])("a faultless validator earns the ideal in epoch %i", async (epoch) => {
    const { ours, theirs } = faultlessPhase0(epoch);
    const { idealRewards, totalRewards } = await ours.computeAttestationsRewards([9, 20]);
    const next = theirs.processSlots(ours.slot + 1);
    expect(idealRewards).toHaveLength(33);
    expect(totalRewards.map((row) => row.proposerInclusion > 0)).toEqual([true, false]);
    for (const { validatorIndex, proposerInclusion, ...parts } of totalRewards) {
      const { effectiveBalance } = ours.getValidator(validatorIndex);
      expect({ effectiveBalance, ...parts }).toEqual(idealRewards[effectiveBalance / 1e9]);
      expect(parts.inclusionDelay).toBeGreaterThan(0);
      expect(parts.inactivity < 0).toBe(epoch === 40);
      expect(Object.values(parts).reduce((sum, part) => sum + part, proposerInclusion)).toBe(
        next.getBalance(validatorIndex) - ours.getBalance(validatorIndex),
      );
    }
  });
});

it("takes ids in every spelling, and leaves the view as it was", async () => {
  const state = open();
  const bytes = Buffer.from(state.serialize());
  const hex = Buffer.from(state.getValidator(12).pubkey).toString("hex").toUpperCase();
  const ids = new Set([state.getValidator(30).pubkey, "11", 10n, hex]);
  const [some, all] = await Promise.all(
    [ids, undefined].map((each) => state.computeAttestationsRewards(each)),
  );
  expect(indicesOf(some)).toEqual([10, 11, 12, 30]);
  expect(all.totalRewards).toEqual(expect.arrayContaining(some.totalRewards));
  expect(bytes.equals(state.serialize())).toBe(true);
});

it("finishes though the view is closed meanwhile, and then refuses", async () => {
  const state = open();
  const pending = state.computeAttestationsRewards([10]);
  state.close();
  expect(indicesOf(await pending)).toEqual([10]);
  await expect(state.computeAttestationsRewards()).rejects.toMatchObject({ code: "closed" });
});

describe("bad input rejects", () => {
  it.each([[[-1]], [[1.5]], [["0x12"]], [[null]]])("the ids %j", async (ids) => {
    const pending = open().computeAttestationsRewards(ids);
    await expect(pending).rejects.toMatchObject({ code: "invalid_id" });
  });

  it.each([5, "5", null])("%j in place of a list", async (ids) => {
    await expect(open().computeAttestationsRewards(ids)).rejects.toThrow(TypeError);
  });

  const value = stateOf("fulu");
  const { theirs } = viewsOf("fulu", value);
  const config = chainConfigToJson(theirs.cachedState.config);
  const bytesOf = (change) => ssz.fulu.BeaconState.serialize({ ...value, ...change });

  it.each([
    ["config_required", /config/i, {}, {}],
    ["index_out_of_range", /balances/, { balances: [] }, { config }],
    [
      "overflow",
      /validator \d+/,
      { inactivityScores: value.balances.map(() => 2 ** 40) },
      { config },
    ],
  ])("a state that cannot advance, with %s", async (code, message, change, options) => {
    const state = BeaconStateView.createFromBytes(bytesOf(change), options);
    const expected = { code, message: expect.stringMatching(message) };
    await expect(state.computeAttestationsRewards()).rejects.toMatchObject(expected);
  });

  it("more rows than the heap holds, though each of several calls would fit", () => {
    const count = 100_000;
    const fill = (item) => new Array(count).fill(item);
    const input = bytesOf({
      validators: fill(value.validators[20]),
      balances: fill(32e9),
      inactivityScores: fill(0),
      previousEpochParticipation: fill(7),
      currentEpochParticipation: fill(0),
    });
    const script = `import { BeaconStateView } from "cresset/state";
      import { buffer } from "node:stream/consumers";
      const options = ${JSON.stringify({ config })};
      const state = BeaconStateView.createFromBytes(await buffer(process.stdin), options);
      const calls = [await state.computeAttestationsRewards()];
      while (calls.length < 16) calls.push(state.computeAttestationsRewards());
      const outcomes = await Promise.allSettled(calls);
      const said = outcomes.map(({ value, reason }) => value?.totalRewards.length ?? reason.code);
      console.log(...new Set(said.sort()));`;
    const flags = ["--max-old-space-size=100", "--input-type=module", "--eval", script];
    const { stdout, stderr } = spawnSync(process.execPath, flags, { input });
    expect(String(stdout), String(stderr)).toBe(`${count} too_large\n`);
  });
});
