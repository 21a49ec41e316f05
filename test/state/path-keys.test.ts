// A public key in place of an index, against Lodestar's values and trees.

import { ssz } from "@lodestar/types";
import { BeaconBlockView, BeaconStateView } from "cresset/state";
import { describe, expect, it } from "vitest";
import { failureOf } from "../support/failure.ts";
import { toHex } from "../support/hex.ts";
import { registryState } from "../support/registry-state.ts";

const filled = (byte) => new Uint8Array(48).fill(byte);
const { bytes, value } = registryState("gloas", 600, (state) => {
  state.validators[599].pubkey = state.validators[7].pubkey;
  state.inactivityScores = state.validators.map((_, index) => 3 * index);
  state.previousEpochParticipation = state.validators.map((_, index) => index % 7);
  state.currentEpochParticipation = state.validators.map((_, index) => index % 5);
  const withKey = (type) => (byte) => ({ ...type.defaultValue(), pubkey: filled(byte) });
  state.pendingDeposits = [1, 2].map(withKey(ssz.electra.PendingDeposit));
  state.builders = [3, 4].map(withKey(ssz.gloas.Builder));
});
const state = BeaconStateView.createFromBytes(bytes);
const key = toHex(value.validators[513].pubkey);

describe("a validator's key", () => {
  it.each([
    ["balances", BigInt(value.balances[513])],
    ["inactivityScores", 1539n],
    ["previous_epoch_participation", 2],
    ["currentEpochParticipation", 3],
  ])("indexes %s", (list, expected) => {
    expect(state.get(`${list}[${key}]`)).toBe(expected);
  });

  it.each([key, key.toUpperCase(), key.slice(2)])("may be written %s", (text) => {
    const expected = ssz.phase0.Validator.toJson(value.validators[513]);
    expect(JSON.parse(state.toJson(`validators[${text}]`))).toEqual(expected);
  });

  it("names the first validator that has it", () => {
    const shared = toHex(value.validators[599].pubkey);
    expect(state.get(`inactivity_scores[${shared}]`)).toBe(21n);
  });

  it("is proved as its index is", async () => {
    const leaf = ssz.phase0.Validator.hashTreeRoot(value.validators[513]);
    expect(toHex(state.prove(`validators[${key}]`).leaf)).toBe(toHex(leaf));
    const paths = (id) => [`validators[${id}].pubkey`, `balances[${id}]`];
    expect(await state.proveMultiAsync(paths(key))).toEqual(state.proveMulti(paths(513)));
    const anchored = state.prove(paths(key)[0], { anchor: `validators[${key}]` });
    expect(toHex(anchored.root)).toBe(toHex(leaf));
  });
});

it("finds a builder by its key", () => {
  expect(state.gindexOf(`builders[${toHex(filled(4))}]`)).toBe(state.gindexOf("builders[1]"));
});

it.each([
  [`balances[${toHex(filled(9))}]`, "index_out_of_range", /no validator has the key 0x(09){48}\.$/],
  [`validators[${toHex(filled(2))}]`, "index_out_of_range", /waits in pending_deposits\[1\]/],
  [`builders[${key}]`, "index_out_of_range", /no builder has/],
  [`block_roots[${key}]`, "invalid_path", /block_roots takes no public key/],
  [`validators[0].pubkey[${key}]`, "invalid_path", /takes no public key/],
  [`[${key}]`, "invalid_path", /takes no public key/],
  [`validators[${key.slice(0, -1)}]`, "invalid_path", /96 hex digits, at character 12/],
  [`validators[${key}00]`, "invalid_path", /96 hex digits/],
  [`validators[${key}`, "invalid_path", /expected "\]"/],
])("refuses %s", (path, code, message) => {
  const failure = failureOf(() => state.get(path));
  expect([failure.code, failure.message]).toEqual([code, expect.stringMatching(message)]);
});

it("refuses an unknown key before Electra, and any key in a block", () => {
  const early = BeaconStateView.createFromBytes(registryState("phase0", 3).bytes);
  expect(failureOf(() => early.get(`balances[${key}]`)).code).toBe("index_out_of_range");
  const type = ssz.phase0.BeaconBlock;
  const block = BeaconBlockView.createFromBytes(type.serialize(type.defaultValue()));
  expect(failureOf(() => block.get(`body.deposits[${key}]`)).code).toBe("invalid_path");
});
