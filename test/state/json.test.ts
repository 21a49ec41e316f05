// JSON and SSZ streams, against what Lodestar's types write.

import { getBuilderStatus, ssz } from "@lodestar/types";
import { BeaconStateView, forkNames } from "cresset/state";
import { describe, expect, it } from "vitest";
import { failureOf } from "../support/failure.ts";
import { randomState, randomValue, seededRandom } from "../support/random-state.ts";
import { epoch, registryState } from "../support/registry-state.ts";

const open = (bytes, fork) => BeaconStateView.createFromBytes(bytes, { fork, preset: "mainnet" });

async function chunksOf(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push(chunk);
  return chunks;
}
const bytesOf = async (stream) => Buffer.concat(await chunksOf(stream));
const textOf = async (stream) => (await bytesOf(stream)).toString();

/** A failed `toBe` would spend minutes on the difference of two large texts. */
function expectText(actual, json) {
  // Lodestar writes addresses in mixed case, which the API allows but does not ask for.
  const expected = JSON.stringify(json).replace(/"0x\w{40}"/g, (address) => address.toLowerCase());
  if (actual === expected) return;
  let at = 0;
  while (actual[at] === expected[at]) at++;
  const around = (text) => text.slice(Math.max(0, at - 100), at + 100);
  expect(around(actual)).toBe(around(expected));
}

describe.each(forkNames)("a random state of %s", (fork) => {
  const { type, value, bytes } = randomState(fork, 7, 300);
  const state = open(bytes, fork);

  it("has Lodestar's JSON, whole and field by field", async () => {
    const json = type.toJson(value);
    expectText(await textOf(state.streamJson()), json);
    for (const [name, field] of Object.entries(json)) expectText(state.toJson(name), field);
  });

  it("streams its bytes, whole and in ranges", async () => {
    expect((await bytesOf(state.streamSsz())).equals(bytes)).toBe(true);
    const random = seededRandom(1);
    // The first offset of a variable field stands at 524,464.
    const starts = [0, 524_462, 524_465, bytes.length - 1, bytes.length];
    while (starts.length < 100) starts.push(bytes.length - random(starts.length * 5000));
    for (const start of starts) {
      const end = Math.min(bytes.length, start + random(2 ** random(20)));
      const part = await bytesOf(state.streamSsz({ start, end }));
      expect(part.equals(bytes.subarray(start, end)), `${start} to ${end}`).toBe(true);
    }
  });
});

describe.each(["phase0", "gloas"])("the registry of %s", (fork) => {
  const { bytes, entries } = registryState(fork, 9000);
  const state = open(bytes, fork);
  const validators = entries.map((entry) => ({
    index: `${entry.index}`,
    balance: `${entry.balance}`,
    status: entry.status,
    validator: ssz.phase0.Validator.toJson(entry),
  }));
  const lists = {
    validators,
    balances: validators.map(({ index, balance }) => ({ index, balance })),
    identities: validators.map(({ index, validator: { pubkey, activation_epoch } }) => ({
      index,
      pubkey,
      activation_epoch,
    })),
  };

  it.each(Object.keys(lists))("is listed as %s: all, some and none", async (form) => {
    expectText(await textOf(state.streamValidatorsJson(form)), lists[form]);
    const indices = Uint32Array.from({ length: 8000 }, (_, at) => (8999 + at * at) % 9000);
    const some = Array.from(indices, (index) => lists[form][index]);
    expectText(await textOf(state.streamValidatorsJson(form, indices)), some);
    expectText(state.validatorsJson(form, indices), some);
    expect(state.validatorsJson(form, new Uint32Array())).toBe("[]");
  });
});

it("lists builders with their status", () => {
  const { bytes, value } = registryState("gloas", 1, (state) => {
    state.finalizedCheckpoint.epoch = 5;
    state.builders = [4, 5, 6, 4].map((depositEpoch, index) => ({
      ...randomValue(ssz.gloas.Builder, seededRandom(index), 0),
      depositEpoch,
      withdrawableEpoch: index === 3 ? 99 : Infinity,
    }));
  });
  const expected = value.builders.map((builder, index) => ({
    index: `${index}`,
    status: getBuilderStatus(builder, 5),
    builder: ssz.gloas.Builder.toJson(builder),
  }));
  expect(new Set(expected.map(({ status }) => status)).size).toBe(3);
  expectText(open(bytes, "gloas").validatorsJson("builders"), expected);
});

describe("a state of 150,000 validators", () => {
  const { bytes, value } = registryState("fulu", 1000, (state) => {
    state.validators = Array(150).fill(state.validators).flat();
    state.balances = Array(150).fill(state.balances).flat();
    // Enough are active for an epoch's committees to fill more than one chunk.
    for (const validator of state.validators.slice(0, 950)) {
      Object.assign(validator, { activationEpoch: 0, exitEpoch: Infinity });
    }
  });
  const state = open(bytes, "fulu");
  const committeesOf = (at) =>
    state.getShufflingAtEpoch(at).committees.flatMap((ofSlot, slot) =>
      ofSlot.map((members, index) => ({
        index: `${index}`,
        slot: `${32 * at + slot}`,
        validators: Array.from(members, String),
      })),
    );

  it.each([
    [{}, epoch],
    [{ epoch: epoch + 1 }, epoch + 1],
    [{ slot: 32 * epoch - 1 }, epoch - 1],
    [{ index: 3 }, epoch],
    [{ epoch, slot: 32 * epoch + 5, index: 2 }, epoch],
    [{ index: 64 }, epoch],
  ])("lists the committees of %j", async (filter, at) => {
    const expected = committeesOf(at).filter(
      ({ slot, index }) =>
        slot === `${filter.slot ?? slot}` && index === `${filter.index ?? index}`,
    );
    expect(expected.length > 0).toBe(filter.index !== 64);
    expectText(await textOf(state.streamCommitteesJson(filter)), expected);
  });

  it("writes any path", () => {
    expect(state.toJson("balances.length")).toBe('"150000"');
    expect(state.toJson("balances[7]")).toBe(`"${value.balances[7]}"`);
    expect(state.toJson("justificationBits[1]")).toBe("false");
    expect(state.toJson("validators[0].exitEpoch")).toBe('"18446744073709551615"');
    expect(state.toJson("pendingDeposits")).toBe("[]");
  });

  it("keeps streams apart, in chunks of their own, and lets the event loop turn", async () => {
    let turned = false;
    setImmediate(() => {
      turned = true;
    });
    const streams = [state.streamJson("balances"), state.streamValidatorsJson("balances")];
    const [plain, listed] = await Promise.all(streams.map(chunksOf));
    expect(turned).toBe(true);
    expect(Math.max(...listed.map((chunk) => chunk.buffer.byteLength))).toBeLessThan(2 ** 20 + 1);
    expectText(Buffer.concat(plain).toString(), value.balances.map(String));
    expect(JSON.parse(Buffer.concat(listed).toString())).toHaveLength(150_000);
  });

  it.each([
    ["invalid_path", () => state.streamJson("validator")],
    ["index_out_of_range", () => state.streamJson("validators[150000]")],
    ["index_out_of_range", () => state.streamValidatorsJson("balances", Uint32Array.of(150e3, 1))],
    ["wrong_fork", () => state.streamValidatorsJson("builders")],
    ["epoch_out_of_range", () => state.streamCommitteesJson({ epoch: epoch + 2 })],
    ["epoch_out_of_range", () => state.streamCommitteesJson({ slot: 2n ** 64n - 1n })],
    ["slot_out_of_range", () => state.streamCommitteesJson({ epoch, slot: 1 })],
    ["invalid_option", () => state.streamCommitteesJson({ epochs: 1 })],
    ["invalid_range", () => state.streamSsz({ start: 2, end: 1 })],
    ["invalid_range", () => state.streamSsz({ start: -1 })],
    ["invalid_range", () => state.streamSsz({ start: 0.5 })],
    ["invalid_range", () => state.streamSsz({ end: bytes.length + 1 })],
    ["too_large", () => state.validatorsJson("validators", new Uint32Array(200_000))],
  ])("throws %s at the call (%#)", (code, call) => {
    expect(failureOf(call).code).toBe(code);
  });

  it("ends a stream with an error when its view is closed", async () => {
    const other = open(bytes, "fulu");
    const streams = [other.streamJson(), other.streamSsz(), other.streamCommitteesJson()];
    const iterators = streams.map((stream) => stream[Symbol.asyncIterator]());
    await Promise.all(iterators.map((iterator) => iterator.next()));
    other.close();
    for (const iterator of iterators) {
      await expect(iterator.next()).rejects.toMatchObject({ code: "closed" });
    }
  });
});

it("refuses at the call to list validators that have no balance", () => {
  const { bytes } = registryState("fulu", 3, (state) => state.balances.pop());
  const failure = failureOf(() => open(bytes, "fulu").streamValidatorsJson("validators"));
  expect(failure.message).toBe("balances has indices 0 to 1, but got 2.");
});
