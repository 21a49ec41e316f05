import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { getValidatorStatus } from "@lodestar/types";
import { BeaconStateView, CressetError, validatorStatuses } from "cresset/state";
import { describe, expect, it } from "vitest";
import { failureOf } from "../support/failure.ts";
import { toHex } from "../support/hex.ts";
import { addressOf, epoch, registryState } from "../support/registry-state.ts";
import { describeVectors } from "../support/vectors.ts";

const open = ({ bytes }) => BeaconStateView.createFromBytes(bytes, { threads: 2 });
const indicesOf = (entries) => entries.map(({ index }) => index);
const paysTo = ({ withdrawalCredentials: bytes }, number) =>
  [1, 2].includes(bytes[0]) && bytes[31] === 0xa0 + number;

function allPages(state, request) {
  const pages = [state.pageValidators(request)];
  while (pages.at(-1).nextCursor !== null) {
    pages.push(state.pageValidators({ ...request, cursor: pages.at(-1).nextCursor }));
  }
  return pages.map(({ items }) => items);
}

describe.each(["phase0", "gloas"])("a registry of %s", (fork) => {
  const sample = registryState(fork, 700);
  const { entries, value } = sample;
  const state = open(sample);
  const active = entries.filter(({ status }) => status.startsWith("active"));

  it("gives Lodestar's statuses, at any epoch", () => {
    expect(new Set(entries.map(({ status }) => status))).toEqual(new Set(validatorStatuses));
    for (const at of [undefined, 0, epoch - 1, epoch + 1]) {
      const expected = value.validators.map((each) => getValidatorStatus(each, at ?? epoch));
      expect(entries.map(({ index }) => state.getValidatorStatus(index, at))).toEqual(expected);
      expect(state.getValidatorsByStatus(new Set(["exited", "active_slashed"]), at)).toEqual(
        value.validators.filter((_, index) => /^exited|^active_slashed/.test(expected[index])),
      );
    }
  });

  it("lists validators, balances and increments", () => {
    expect(state.getAllValidators()).toEqual(value.validators);
    expect(state.getAllBalances()).toEqual(value.balances);
    expect(state.activeValidatorCount).toBe(active.length);
    const ether = ({ effectiveBalance }) => effectiveBalance / 1e9;
    expect(state.effectiveBalanceIncrements).toEqual(Uint16Array.from(entries, ether));
    expect(state.getEffectiveBalanceIncrementsZeroInactive()).toEqual(
      Uint16Array.from(entries, (each) =>
        active.includes(each) && !each.slashed ? ether(each) : 0,
      ),
    );
  });

  it("selects by every condition at once, and drops unknown ids", async () => {
    const filter = { statuses: ["active"], withdrawalAddress: toHex(addressOf(1)).toUpperCase() };
    const expected = indicesOf(active.filter((each) => paysTo(each, 1)));
    expect([...state.selectValidators(filter)]).toEqual(expected);
    const [a, b, c] = expected;
    const other = entries.find((each) => !active.includes(each)).index;
    const ids = [toHex(entries[c].pubkey), `${b}`, BigInt(a), b, other, 700, 2 ** 32 + expected[3]];
    expect([...(await state.selectValidatorsAsync({ ...filter, ids }))]).toEqual([a, b, c]);
    expect(state.selectValidators({ ids: [] })).toHaveLength(0);
    expect(state.selectValidators({ statuses: [] })).toHaveLength(0);
  });

  it("counts and sums by status, past 2^53", async () => {
    const sum = (list, key) => list.reduce((total, each) => total + BigInt(each[key]), 0n);
    const mine = entries.filter((each) => paysTo(each, 2));
    for (const filter of [{ withdrawalAddress: addressOf(2) }, { ids: indicesOf(mine) }]) {
      const totals = state.getTotalsByStatus(filter);
      const counts = await state.countValidatorsByStatusAsync(filter);
      expect(await state.getTotalsByStatusAsync(filter)).toEqual(totals);
      for (const status of validatorStatuses) {
        const list = mine.filter((each) => each.status === status);
        expect(counts[status]).toBe(list.length);
        expect(totals[status]).toEqual({
          count: list.length,
          balance: sum(list, "balance"),
          effectiveBalance: sum(list, "effectiveBalance"),
        });
      }
    }
  });

  it.each(Object.keys(entries[0]).slice(1))("has the column %s", async (name) => {
    const cells = ({ [name]: cell }) => {
      if (name === "status") return [validatorStatuses.indexOf(cell)];
      if (typeof cell === "number") return [cell === Infinity ? 2n ** 64n - 1n : BigInt(cell)];
      return name === "slashed" ? [Number(cell)] : [...cell];
    };
    expect([...state.getValidatorColumn(name)]).toEqual(entries.flatMap(cells));
    const some = await state.getValidatorColumnAsync(name, Uint32Array.of(699, 0, 699));
    expect([...some]).toEqual([entries[699], entries[0], entries[699]].flatMap(cells));
    expect(state.getValidatorColumn(name, new Uint32Array())).toHaveLength(0);
  });

  it.each([1, 7, active.length - 1, active.length])("pages %i at a time", (limit) => {
    for (const filter of [{ statuses: ["active"] }, { ids: indicesOf(active) }]) {
      const pages = allPages(state, { ...filter, limit });
      expect(pages.flat()).toEqual(active);
      expect(pages).toHaveLength(Math.ceil(active.length / limit));
    }
  });
});

it("finds the first of two equal keys, by scanning and by the index", async () => {
  const sample = registryState("fulu", 900, ({ validators }) => {
    validators[800].pubkey = validators[300].pubkey;
  });
  const keys = sample.entries.map(({ pubkey }) => pubkey);
  const state = open(sample);
  const few = [toHex(keys[899]).slice(2).toUpperCase(), keys[800], new Uint8Array(48), keys[0]];
  expect(state.getValidatorIndex(keys[800])).toBe(300);
  expect(await state.getValidatorIndicesAsync(few)).toEqual([899, 300, null, 0]);
  await state.indexPubkeysAsync();
  expect(few.map((key) => state.getValidatorIndex(key))).toEqual([899, 300, null, 0]);
  expect(open(sample).getValidatorIndices(keys)).toEqual(indicesOf(sample.entries).with(800, 300));
});

it("closes while its index is being built, and then answers nothing from a cache", () => {
  const sample = registryState("fulu", 900);
  const state = open(sample);
  const cached = () => [state.activeValidatorCount, state.effectiveBalanceIncrements];
  cached();
  for (const index of [1, 2, 3]) {
    expect(state.getValidatorIndex(sample.entries[index].pubkey)).toBe(index);
  }
  state.close();
  expect(failureOf(cached).code).toBe("closed");
});

describe("a large registry", () => {
  const sample = registryState("fulu", 70_000);

  it("is searched on threads, in order", () => {
    const expected = indicesOf(sample.entries.filter((each) => paysTo(each, 0)));
    const found = open(sample).selectValidators({ withdrawalAddress: addressOf(0) });
    expect(found.join()).toBe(expected.join());
  });

  it("is refused as objects where the heap is too small", () => {
    const script = `import { BeaconStateView } from "cresset/state";
      import { buffer } from "node:stream/consumers";
      const state = BeaconStateView.createFromBytes(await buffer(process.stdin));
      const kept = [];
      try { for (;;) kept.push(state.getAllValidators()); }
      catch (error) { console.log(error.code, kept.length > 0); }`;
    const flags = ["--max-old-space-size=100", "--input-type=module", "--eval", script];
    const { stdout } = spawnSync(process.execPath, flags, { input: sample.bytes });
    expect(String(stdout)).toBe("too_large true\n");
  });
});

describe("bad input", () => {
  const state = open(registryState("fulu", 50));

  it("a cursor serves only its own state and filter, however that is spelled", async () => {
    const { nextCursor: cursor, items } = state.pageValidators({ statuses: ["pending"], limit: 2 });
    const statuses = new Set(["pending_queued", "pending_initialized"]);
    const next = await open(registryState("fulu", 50)).pageValidatorsAsync({ statuses, cursor });
    expect([...items, ...next.items]).toEqual(state.pageValidators({ statuses }).items);
    const later = open(registryState("fulu", 50, (value) => value.slot++));
    expect(failureOf(() => later.pageValidators({ statuses, cursor })).message).toMatch(
      /another state or filter/,
    );
    const changes = [{ statuses: ["active"] }, { ids: [] }, { withdrawalAddress: addressOf(0) }];
    for (const change of [...changes, { epoch: 1 }]) {
      const failure = failureOf(() => state.pageValidators({ statuses, cursor, ...change }));
      expect(failure.code).toBe("cursor_mismatch");
    }
  });

  it.each([
    ["index_out_of_range", /0 to 49/, () => state.getValidatorStatus(50)],
    ["index_out_of_range", /0 to 49/, () => state.getValidatorColumn("status", Uint32Array.of(50))],
    ["invalid_pubkey", /got 47 bytes/, () => state.getValidatorIndex(new Uint8Array(47))],
    ["invalid_pubkey", /got 95 hex digits/, () => state.getValidatorIndex("a".repeat(95))],
    ["invalid_status", /active_ongoing/, () => state.getValidatorsByStatus(["activ"])],
    ["invalid_address", /20 bytes/, () => state.selectValidators({ withdrawalAddress: "0x12" })],
    ["invalid_id", /got -1/, () => state.selectValidators({ ids: [-1] })],
    ["invalid_option", /statuses/, () => state.pageValidators({ status: ["active"] })],
    ["invalid_option", /exitEpoch/, () => state.getValidatorColumn("toString")],
    ["invalid_page_size", /-1/, () => state.pageValidators({ limit: -1 })],
    ["cursor_malformed", /cursor/, () => state.pageValidators({ cursor: "!" })],
  ])("%s, %s", (code, message, action) => {
    expect(failureOf(action)).toMatchObject({ code, message: expect.stringMatching(message) });
  });

  it("one status or key is no list", () => {
    expect(() => state.getValidatorsByStatus("active")).toThrow(TypeError);
    expect(() => state.getValidatorsByStatus(undefined)).toThrow(TypeError);
    expect(() => state.selectValidators({ ids: new Uint8Array(48) })).toThrow(TypeError);
  });

  it("a state with too few balances, or too much stake for 16 bits, says so", () => {
    const odd = open(
      registryState("fulu", 900, ({ balances, validators }) => {
        balances.length = 600;
        validators[500].effectiveBalance = 65_536e9;
      }),
    );
    expect(failureOf(() => odd.getTotalsByStatus()).message).toMatch(/balances .* 0 to 599/);
    expect(failureOf(() => odd.getValidatorColumn("balance")).message).toMatch(/got 600/);
    expect(failureOf(() => odd.effectiveBalanceIncrements).message).toMatch(/500 has 65536/);
  });

  it("an empty registry gives empty answers", () => {
    const empty = open(registryState("fulu", 0));
    expect(empty.pageValidators()).toEqual({ items: [], nextCursor: null });
    expect([empty.getAllValidators(), empty.getAllBalances()]).toEqual([[], []]);
    expect([empty.activeValidatorCount, empty.effectiveBalanceIncrements.length]).toEqual([0, 0]);
    expect(empty.getValidatorIndices(Array(2).fill(new Uint8Array(48)))).toEqual([null, null]);
  });
});

describeVectors("registries of noise", (folder) => {
  it("are answered, or refused with a CressetError", async () => {
    const table = readFileSync(join(folder, "state-roots.tsv"), "utf8");
    const paths = table.match(/\S*ssz_static\S*/g);
    expect(paths.length).toBeGreaterThan(0);
    for (const path of paths) {
      const state = await BeaconStateView.open(join(folder, path));
      const counts = Object.values(state.countValidatorsByStatus());
      expect(counts.reduce((sum, count) => sum + count)).toBe(state.validatorCount);
      const members = ["getAllValidators", "getAllBalances", "getTotalsByStatus", "pageValidators"];
      for (const member of [...members, "getEffectiveBalanceIncrementsZeroInactive"]) {
        try {
          state[member]();
        } catch (error) {
          expect(error).toBeInstanceOf(CressetError);
        }
      }
      state.close();
    }
  });
});
