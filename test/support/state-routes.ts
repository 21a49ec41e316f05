// Reads the state routes with Lodestar's client, and compares with Lodestar's view of the state.
// It loads Lodestar, so import whatever sets the preset first.

import { expect } from "vitest";
import { toHex } from "./hex.ts";

const { getClient, WireFormat } = await import("@lodestar/api");
const { ForkSeq, SLOTS_PER_EPOCH, EPOCHS_PER_SYNC_COMMITTEE_PERIOD, EPOCHS_PER_HISTORICAL_VECTOR } =
  await import("@lodestar/params");
const { getBuilderStatus, getValidatorStatus } = await import("@lodestar/types");

/** Bytes as hex, since a Buffer and a Uint8Array of the same bytes are not equal to vitest. */
function plain(value) {
  if (value instanceof Uint8Array) return toHex(value);
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value, plain);
  if (typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, plain(each)]));
}

/** `cached` is Lodestar's CachedBeaconState of the file that the server has at its slot. */
export async function expectStateRoutes(url, cached, format) {
  const { beacon } = getClient({ baseUrl: url }, { config: cached.config });
  const fork = cached.config.getForkName(cached.slot);
  const call = (route, args) =>
    beacon[route]({ stateId: cached.slot, ...args }, { responseWireFormat: WireFormat[format] });
  const oracle = {
    value: cached.toValue(),
    cached,
    epoch: cached.epochCtx.epoch,
    has: (first) => ForkSeq[fork] >= ForkSeq[first],
    async gives(route, args, expected, meta = {}) {
      const response = await call(route, args);
      expect(plain(response.value()), route).toEqual(plain(expected));
      expect(response.meta()).toEqual({ executionOptimistic: false, finalized: true, ...meta });
      expect(response.headers.get("eth-consensus-version")).toBe(fork);
      return response;
    },
    refuses: async (route, args, status) => expect((await call(route, args)).status).toBe(status),
  };
  for (const check of [fields, registry, committees, syncCommittees, queues, builders]) {
    await check({ ...oracle, fork, format });
  }
}

async function fields({ gives, refuses, value, cached, epoch }) {
  await gives("getStateRoot", {}, { root: cached.hashTreeRoot() });
  await gives("getStateFork", {}, value.fork);
  const checkpoints = {
    previousJustified: value.previousJustifiedCheckpoint,
    currentJustified: value.currentJustifiedCheckpoint,
    finalized: value.finalizedCheckpoint,
  };
  await gives("getStateFinalityCheckpoints", {}, checkpoints);
  const mix = (at) => ({ randao: value.randaoMixes[at % EPOCHS_PER_HISTORICAL_VECTOR] });
  await gives("getStateRandao", {}, mix(epoch));
  await gives("getStateRandao", { epoch: epoch - 1 }, mix(epoch - 1));
  await refuses("getStateRandao", { epoch: epoch + 1 }, 400);
}

async function registry({ gives, refuses, value, epoch, format }) {
  const all = value.validators.map((validator, index) => {
    const status = getValidatorStatus(validator, epoch);
    return { index, balance: value.balances[index], status, validator };
  });
  const key = (index) => toHex(all[index].validator.pubkey);
  const absentKey = `0x${"ab".repeat(48)}`;
  const validatorIds = [key(40), 3, all.length, absentKey, key(3), 7];
  const some = [all[3], all[7], all[40]];
  const balance = ({ index, balance }) => ({ index, balance });
  const identity = ({ index, validator: { pubkey, activationEpoch } }) => {
    return { index, pubkey, activationEpoch };
  };
  for (const [route, pick] of [
    ["getStateValidators"],
    ["postStateValidators"],
    ["getStateValidatorBalances", balance],
    ["postStateValidatorBalances", balance],
    ["postStateValidatorIdentities", identity],
  ]) {
    // The client cannot read an identity whose activation epoch is the far future.
    const rows =
      pick === identity ? all.filter((e) => e.validator.activationEpoch < Infinity) : all;
    const args = rows.length < all.length ? { validatorIds: rows.map(({ index }) => index) } : {};
    const response = await gives(route, args, pick ? rows.map(pick) : rows);
    expect(response.wireFormat()).toBe(pick ? format : "json");
    await gives(route, { validatorIds }, pick ? some.map(pick) : some);
    await gives(route, { validatorIds: [absentKey] }, []);
  }
  for (const statuses of [["active"], ["pending", "withdrawal_done"], ["exited_slashed"]]) {
    const passes = ({ status }) => statuses.some((name) => status.startsWith(name));
    await gives("getStateValidators", { statuses }, all.filter(passes));
    await gives("postStateValidators", { statuses, validatorIds }, some.filter(passes));
  }
  await gives("getStateValidator", { validatorId: all.length - 1 }, all.at(-1));
  await gives("getStateValidator", { validatorId: key(5) }, all[5]);
  await refuses("getStateValidator", { validatorId: all.length }, 404);
  await refuses("getStateValidator", { validatorId: absentKey }, 404);
}

async function committees({ gives, refuses, cached, epoch }) {
  const of = (at) =>
    cached.epochCtx.getShufflingAtEpoch(at).committees.flatMap((inSlot, offset) => {
      const slot = at * SLOTS_PER_EPOCH + offset;
      return inSlot.map((validators, index) => ({ index, slot, validators }));
    });
  await gives("getEpochCommittees", {}, of(epoch));
  for (const at of [epoch - 1, epoch + 1]) {
    const slot = at * SLOTS_PER_EPOCH + 2;
    const inSlot = of(at).filter((each) => each.slot === slot);
    await gives("getEpochCommittees", { epoch: at }, of(at));
    await gives("getEpochCommittees", { slot }, inSlot);
    await gives("getEpochCommittees", { epoch: at, slot, index: 0 }, [inSlot[0]]);
    await refuses("getEpochCommittees", { epoch, slot }, 400);
  }
  await gives("getEpochCommittees", { index: 64 }, []);
  await refuses("getEpochCommittees", { epoch: epoch + 2 }, 400);
}

async function syncCommittees({ gives, refuses, has, cached, epoch }) {
  if (!has("altair")) return refuses("getEpochSyncCommittees", {}, 400);
  const period = EPOCHS_PER_SYNC_COMMITTEE_PERIOD;
  const first = epoch - (epoch % period);
  for (const at of [undefined, first + period - 1, first + period, first + 2 * period - 1]) {
    const { validatorIndices } = cached.epochCtx.getIndexedSyncCommitteeAtEpoch(at ?? epoch);
    const validators = [...validatorIndices];
    const size = validators.length / 4;
    const validatorAggregates = [0, 1, 2, 3].map((n) => validators.slice(n * size).slice(0, size));
    await gives("getEpochSyncCommittees", { epoch: at }, { validators, validatorAggregates });
  }
  await refuses("getEpochSyncCommittees", { epoch: first + 2 * period }, 400);
  if (first > 0) await refuses("getEpochSyncCommittees", { epoch: first - 1 }, 400);
}

async function queues({ gives, refuses, has, value, fork, format }) {
  for (const [route, field, first] of [
    ["getPendingDeposits", "pendingDeposits", "electra"],
    ["getPendingPartialWithdrawals", "pendingPartialWithdrawals", "electra"],
    ["getPendingConsolidations", "pendingConsolidations", "electra"],
    ["getProposerLookahead", "proposerLookahead", "fulu"],
  ]) {
    if (has(first)) {
      const response = await gives(route, {}, value[field], { version: fork });
      expect(response.wireFormat()).toBe(format);
    } else await refuses(route, {}, 400);
  }
}

async function builders({ gives, refuses, has, value }) {
  if (!has("gloas")) return refuses("getStateBuilders", {}, 400);
  const all = value.builders.map((builder, index) => {
    return { index, status: getBuilderStatus(builder, value.finalizedCheckpoint.epoch), builder };
  });
  await gives("getStateBuilders", {}, all);
  await gives("getStateBuilders", { builderIds: [1, 99] }, [all[1]]);
  await gives("getStateBuilders", { builderIds: [toHex(all[0].builder.pubkey)] }, [all[0]]);
  await gives("getStateBuilders", { statuses: ["exited"] }, [all[1]]);
}
