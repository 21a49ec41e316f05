// The estimates of the queues against a chain that then really runs, and misses nothing.

import { estimateQueues } from "cresset/state";
import { describe, expect, test } from "vitest";
import { address, depositOf, ether, keys, nextBlock } from "../support/perfect-chain.ts";
import { exitOf, queuedState, range } from "../support/queued-states.ts";

/** The slot at which each thing was first seen to have happened. */
function watch(start, endSlot, ask) {
  const seen = new Map();
  const note = (name, slot) => seen.has(name) || seen.set(name, slot);
  let state = start;
  let before = queuesOf(state);
  while (state.slot < endSlot) {
    const next = nextBlock(state, ask?.(state.slot + 1));
    const { slot, epoch } = next.state;
    const after = queuesOf(next.state);
    for (const name of before) if (!after.includes(name)) note(name, slot);
    for (const { validatorIndex: index, amount } of next.paid) {
      if (index >= next.state.validatorCount) continue;
      note(`withdrawal ${amount}`, slot);
      if (next.state.getValidator(index).withdrawableEpoch <= epoch) note(`payout ${index}`, slot);
    }
    for (const index of sweptBetween(state, next.state)) note(`sweep ${index}`, slot);
    if (state !== start) state.close();
    [state, before] = [next.state, after];
  }
  return { seen, end: state };
}

function queuesOf(state) {
  if (state.forkSeq < 5) return [];
  return [
    ...state.pendingDeposits.map(({ amount }) => `deposit ${amount}`),
    ...state.pendingConsolidations.map(({ sourceIndex }) => `consolidation ${sourceIndex}`),
  ];
}

function sweptBetween(before, after) {
  const cursor = (state) =>
    state.forkSeq < 3 ? 0 : Number(state.get("next_withdrawal_validator_index"));
  const count = after.validatorCount;
  const distance = (cursor(after) - cursor(before) + count) % count;
  return range(0, distance).map((step) => (cursor(before) + step) % count);
}

function actualSlot({ seen, end }, pubkey, event) {
  const index = end.getValidatorIndex(pubkey);
  if (index === null) return null;
  const validator = end.getValidator(index);
  const slots = {
    deposit: seen.get(`deposit ${event.amount}`),
    activation: 8 * validator.activationEpoch,
    partial_withdrawal: seen.get(`withdrawal ${event.amount}`),
    consolidation_out: seen.get(`consolidation ${index}`),
    consolidation_in: seen.get(`consolidation ${event.counterpart}`),
    exit: 8 * validator.exitEpoch,
    withdrawable: 8 * validator.withdrawableEpoch,
    payout: seen.get(`payout ${index}`),
    sweep: seen.get(`sweep ${index}`),
  };
  return Number.isFinite(slots[event.name]) ? slots[event.name] : null;
}

const lastSlot = (events) => Math.max(...events.map(({ time }) => time?.slot ?? 0));
const isAsked = ({ note }) => note?.startsWith("if_asked");

const balanceEvents = ["deposit", "partial_withdrawal", "consolidation_out", "consolidation_in"];
const chains = [
  ["phase0", {}, []],
  ["altair", { BELLATRIX_FORK_EPOCH: 5, CAPELLA_FORK_EPOCH: 6 }, ["payout", "sweep"]],
  ["capella", { DENEB_FORK_EPOCH: 6 }, ["payout", "sweep"]],
  ["deneb", { ELECTRA_FORK_EPOCH: 7 }, ["payout", "sweep"]],
  ["electra", {}, ["payout", "sweep", ...balanceEvents]],
  ["fulu", {}, ["payout", "sweep", ...balanceEvents]],
  ["gloas", {}, ["payout", "sweep", ...balanceEvents]],
];

describe.each(chains)("from %s with %o", (fork, overrides, more) => {
  const { state } = queuedState(fork, overrides);

  test("every event that is under way comes in its very slot", async () => {
    const estimates = [...(await estimateQueues(state)).validators()];
    const claims = estimates.flatMap(({ index, pubkey, events }) =>
      events
        .filter((event) => !isAsked(event) && event.note !== "no_withdrawal_address")
        .filter(({ name, note }) => name !== "deposit" || note !== "invalid_signature")
        .map((event) => ({ index, pubkey, ...event })),
    );
    const chain = watch(state, lastSlot(claims));
    const wrong = claims
      .map((claim) => [claim.index, claim.name, claim.time?.slot ?? null, claim])
      .map(([index, name, slot, claim]) => [
        index,
        name,
        slot,
        actualSlot(chain, claim.pubkey, claim),
      ])
      .filter(([, , slot, actual]) => slot !== actual);
    expect(wrong).toEqual([]);
    const epochsOf = (wanted) =>
      new Set(
        claims.filter(({ name, time }) => name === wanted && time).map(({ time }) => time.epoch),
      );
    for (const name of ["activation", "exit"]) expect(epochsOf(name).size).toBeGreaterThan(4);
    for (const name of more) expect(epochsOf(name).size).toBeGreaterThan(1);
  });

  // 88 may ask at once, 42 has yet to serve its period, and 50 waits for a partial withdrawal.
  const askers = { electra: [42, 50], gloas: [88], phase0: [88, 42] }[fork] ?? [];
  test.each(askers)("an exit that %i asks for as soon as it may", async (index) => {
    const events = (await estimateQueues(state)).validator(index).events.filter(isAsked);
    const askedAt = { 88: state.slot + 1, 42: 40, 50: 72 }[index];
    const ask = (slot) => (body) => slot === askedAt && body.voluntaryExits.push(exitOf(index));
    const chain = watch(state, fork === "phase0" ? askedAt : lastSlot(events), ask);
    expect(events[0].note).toBe(index === 88 ? "if_asked_now" : "if_asked_when_allowed");
    expect(events.map(({ time }) => time.slot)).toEqual(
      events.map((event) => actualSlot(chain, keys[index], event)),
    );
  });
});

test("the wait of each queue is that of one who joins it in the next block", async () => {
  const { state } = queuedState("fulu");
  const queues = Object.fromEntries((await estimateQueues(state)).queues.map((q) => [q.name, q]));
  const run = (names, fill) => {
    const ask = (slot) => (body) => slot === state.slot + 1 && fill(body.executionRequests);
    return watch(state, Math.max(...names.map((name) => queues[name].served.slot)), ask);
  };
  const entering = run(["activations", "consolidations"], ({ deposits, consolidations }) => {
    deposits.push({ ...depositOf(230, 32 * ether, 0, 0), index: 0n });
    consolidations.push({ sourceAddress: address, sourcePubkey: keys[87], targetPubkey: keys[56] });
  });
  expect(queues.deposits.served.slot).toBe(entering.seen.get(`deposit ${32 * ether}`));
  expect(queues.activations.served.slot).toBe(
    actualSlot(entering, keys[230], { name: "activation" }),
  );
  expect(queues.consolidations.served.slot).toBe(entering.seen.get("consolidation 87"));
  const lap = range(0, state.validatorCount).map((index) => entering.seen.get(`sweep ${index}`));
  expect(queues.sweep.served.slot).toBe(Math.max(...lap));

  const request =
    (index, amount) =>
    ({ withdrawals }) =>
      withdrawals.push({ sourceAddress: address, validatorPubkey: keys[index], amount });
  const partial = run(["partial_withdrawals"], request(55, BigInt(ether)));
  expect(queues.partial_withdrawals.served.slot).toBe(partial.seen.get(`withdrawal ${ether}`));
  const leaving = run(["exits"], request(88, 0n));
  expect(queues.exits.served.epoch).toBe(leaving.end.getValidator(88).exitEpoch);
});
