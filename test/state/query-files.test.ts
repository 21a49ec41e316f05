// Every answer in the vectors' `*queries.json` files, which the executable specification wrote.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { BeaconStateView } from "cresset/state";
import { expect, it } from "vitest";
import { toHex } from "../support/hex.ts";
import { describeVectors } from "../support/vectors.ts";

const answerEach = (keys, answer) => Object.fromEntries(keys.map((key) => [key, answer(key)]));
const slotsOf = ({ epoch }) => Array.from({ length: 8 }, (_, offset) => 8 * epoch + offset);
const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** By the files' keys. `expected` only tells which validators were asked about. */
const queries = {
  fork: (state) => state.forkName,
  state_root: (state) => toHex(state.hashTreeRoot()),
  slot: (state) => state.slot,
  epoch: (state) => state.epoch,
  validator_count: (state) => state.validatorCount,
  active_count: (state) => state.activeValidatorCount,
  total_active_balance: (state) => String(state.getTotalActiveBalance()),
  field_roots: (state) =>
    answerEach(Object.keys(state.toValue()).map(snakeCase), (name) =>
      toHex(state.prove(name).leaf),
    ),
  committees: (state) =>
    answerEach(slotsOf(state), (slot) =>
      Array.from({ length: state.getBeaconCommitteeCountPerSlot(state.epoch) }, (_, index) => [
        ...state.getBeaconCommittee(slot, index),
      ]),
    ),
  proposers: (state) => answerEach(slotsOf(state), (slot) => state.getBeaconProposer(slot)),
  expected_withdrawals: (state) =>
    state.getExpectedWithdrawals().expectedWithdrawals.map((withdrawal) => ({
      index: withdrawal.index,
      validator_index: withdrawal.validatorIndex,
      address: toHex(withdrawal.address),
      amount: String(withdrawal.amount),
    })),
  exit_valid_ignoring_signature: (state, expected) =>
    answerEach(Object.keys(expected), (index) => {
      const message = { epoch: state.epoch, validatorIndex: Number(index) };
      return state.isValidVoluntaryExit({ message, signature: new Uint8Array(96) }, false);
    }),
};

describeVectors("query files", (folder) => {
  const files = readdirSync(folder, { recursive: true }).filter((file) =>
    file.endsWith("queries.json"),
  );

  it("are all found", () => expect(files).toHaveLength(74));

  it.each(files)("%s", async (file) => {
    const expected = JSON.parse(readFileSync(join(folder, file), "utf8"));
    const config = join(folder, "spec", file.split(/[/\\]/)[1], "configs/minimal.yaml");
    const path = join(folder, file.replace("_queries.json", ".ssz_snappy"));
    const state = await BeaconStateView.open(path, { config });
    const found = answerEach(Object.keys(expected), (key) => queries[key](state, expected[key]));
    expect(found).toEqual(expected);
    state.close();
  });
});
