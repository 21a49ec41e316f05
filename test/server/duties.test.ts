// The duty routes, through Lodestar's client and against the states that Lodestar advances.

import { forkNames } from "cresset/state";
import { describe, expect, onTestFinished, test } from "vitest";
import { lodestar, openLodestar } from "../support/lodestar.ts";
import { chainConfig, runChain, validatorCount } from "../support/lodestar-chain.ts";
import { startServer } from "../support/server.ts";
import { stateFolder, toHex } from "../support/state-folder.ts";

const { getClient } = await import("@lodestar/api");
const { chainConfigToJson } = await import("@lodestar/config");

// A fork starts every three epochs of eight slots, and each `later` state is in its fork's last.
const chain = runChain();
const [altairEpoch, fuluEpoch, gloasEpoch] = [3, 18, 21];
const { config } = openLodestar(chain.phase0.first, "phase0", chainConfig).cachedState;
/** Backwards, so that the order shows, and with one that no validator has. */
const indices = Array.from({ length: validatorCount + 1 }, (_, index) => validatorCount - index);
const v1 = "/eth/v1/validator/duties";

async function serve(files, options = {}) {
  const folder = stateFolder(files);
  const defaults = { config: chainConfigToJson(config), limits: false, rescanInterval: 0 };
  const server = await startServer([folder.path], { ...defaults, ...options });
  onTestFinished(() => server.close());
  const { validator } = getClient({ baseUrl: server.url }, { config });
  const events = (name) => server.logs.filter(({ event }) => event === name);
  const advances = () => events("state_advanced").map(({ from, slot }) => [from, slot]);
  return { ...server, folder, validator, advances };
}

/** By route, what a state at the end of `epoch`, with no block since `cached`, says of it. */
function expectedDuties(cached, epoch) {
  const state = lodestar.processSlots(cached, 8 * epoch + 7);
  const view = new lodestar.BeaconStateView(state);
  const rootBefore = (at) => toHex(view.getBlockRootAtSlot(Math.max(0, 8 * at - 1)));
  const answer = (rows, dependentRoot) => ({
    rows: rows.map((row) => ({
      ...row,
      pubkey: toHex(view.getValidator(row.validatorIndex).pubkey),
    })),
    meta: { executionOptimistic: false, dependentRoot },
  });
  const each = (rowOf) => indices.flatMap((index) => rowOf(index) ?? []);
  const proposers = view.currentProposers.map((validatorIndex, offset) => {
    return { validatorIndex, slot: 8 * epoch + offset };
  });
  const attesters = lodestar.calculateCommitteeAssignments(view.getCurrentShuffling(), indices);
  const syncRow = (validatorIndex) => {
    const seats = view.currentSyncCommitteeIndexed.validatorIndexMap.get(validatorIndex);
    return seats && { validatorIndex, validatorSyncCommitteeIndices: seats };
  };
  const ptcRow = (validatorIndex) => {
    const offset = view.getEpochPTCs(epoch).findIndex((ptc) => ptc.includes(validatorIndex));
    return offset === -1 ? undefined : { validatorIndex, slot: 8 * epoch + offset };
  };
  const fork = config.getForkName(8 * epoch);
  const decided = lodestar.proposerShufflingDecisionRoot(fork, view, epoch);
  return {
    getProposerDuties: answer(proposers, rootBefore(epoch)),
    getProposerDutiesV2: answer(proposers, toHex(decided)),
    getAttesterDuties: answer(
      each((index) => attesters.get(index)),
      view.currentDecisionRoot,
    ),
    getSyncCommitteeDuties: epoch >= altairEpoch && answer(each(syncRow)),
    getPtcDuties: epoch >= gloasEpoch && answer(each(ptcRow), rootBefore(epoch - 1)),
  };
}

async function expectDuties(validator, epoch, expected) {
  for (const [route, answer] of Object.entries(expected)) {
    const response = await validator[route]({ epoch, indices });
    const place = `${route} of epoch ${epoch}`;
    expect(response.status, place).toBe(answer ? 200 : 400);
    if (!answer) continue;
    const rows = response.value().map((row) => ({ ...row, pubkey: toHex(row.pubkey) }));
    expect(rows.length, place).toBeGreaterThan(0);
    expect({ rows, meta: response.meta() }, place).toEqual(answer);
  }
}

async function refusal(pending) {
  const response = await pending;
  const { code, message } = await response.json();
  expect(code).toBe(response.status);
  return `${code} ${message}`;
}

describe.each(["first", "later"])("with the %s state of a fork as the head", (which) => {
  test.each(forkNames)("the duties are Lodestar's from %s on", async (fork) => {
    const { validator } = await serve({ head: chain[fork][which] });
    const { cachedState, epoch } = openLodestar(chain[fork][which], fork, chainConfig);
    for (const ahead of [0, 1, 2, 3, 8]) {
      await expectDuties(validator, epoch + ahead, expectedDuties(cachedState, epoch + ahead));
    }
  });
});

test("a past epoch is answered from a file that knows it, and never by advancing", async () => {
  const server = await serve({ old: chain.fulu.first, head: chain.gloas.later });
  const { cachedState } = openLodestar(chain.fulu.first, "fulu", chainConfig);
  await expectDuties(server.validator, fuluEpoch, expectedDuties(cachedState, fuluEpoch));
  // The old state looks ahead to these, but cannot know the last block of its own epoch.
  const next = { ...expectedDuties(cachedState, fuluEpoch + 1), getProposerDuties: false };
  await expectDuties(server.validator, fuluEpoch + 1, next);
  expect(await refusal(server.post(`${v1}/attester/20`, ["9"]))).toMatch(/^400 .*epochs 19 to 21/);
  expect(await refusal(server.get(`${v1}/proposer/2`))).toMatch(/^400 .*epoch 2,.*epoch 23/);
  expect(server.advances()).toEqual([]);
});

test("the head knows the attesters of the epoch before it", async () => {
  const { validator } = await serve({ head: chain.capella.first });
  const { cachedState } = openLodestar(chain.bellatrix.first, "bellatrix", chainConfig);
  const { getAttesterDuties } = expectedDuties(cachedState, 8);
  await expectDuties(validator, 8, { getAttesterDuties, getProposerDuties: false });
});

test("an answer has the API's members in the API's order, and each validator once", async () => {
  const { post } = await serve({ head: chain.deneb.first });
  const response = await post(`${v1}/attester/12`, ["9", 9, "18446744073709551615", "4294967305"]);
  const body = await response.json();
  expect(Object.keys(body)).toEqual(["dependent_root", "execution_optimistic", "data"]);
  expect(body.data.map((row) => Object.keys(row).join())).toEqual([
    "pubkey,validator_index,committee_index,committee_length,committees_at_slot," +
      "validator_committee_index,slot",
  ]);
  expect(body.data[0].validator_index).toBe("9");
  expect(await (await post(`${v1}/sync/12`, ["80"])).text()).toBe(
    '{"execution_optimistic":false,"data":[]}',
  );
});

test("bad requests are refused before anything is advanced", async () => {
  const { get, post, advances } = await serve({ head: chain.deneb.first });
  for (const epoch of ["-2", "1.5", "head", "18446744073709551615"]) {
    expect(await refusal(get(`${v1}/proposer/${epoch}`))).toMatch(/^400 Expected epoch/);
  }
  for (const epoch of [22, Number.MAX_SAFE_INTEGER]) {
    expect(await refusal(get(`${v1}/proposer/${epoch}`))).toMatch(/^400 .*at most 8 epochs/);
  }
  const bodies = [undefined, [], {}, ["-1"], [1.5], [["1"]], ["0x01"], ["18446744073709551616"]];
  for (const body of [...bodies, Array(100_001).fill("1")]) {
    expect(await refusal(post(`${v1}/attester/16`, body))).toMatch(/^400 Expected a/);
  }
  expect(await refusal(post(`${v1}/ptc/16`, ["9"]))).toMatch(/^400 .*gloas.*from epoch 21/);
  expect((await get(`${v1}/proposer/16`, { Accept: "text/html" })).status).toBe(406);
  expect(advances()).toEqual([]);
});

test("with no state the answer is 503, and with no configuration 501 past the head", async () => {
  const server = await serve({}, { config: undefined });
  expect(await refusal(server.get(`${v1}/proposer/0`))).toMatch(/^503 .*no state/);
  server.folder.save("head", chain.fulu.first);
  await server.reload();
  expect((await server.get(`${v1}/proposer/19`)).status).toBe(200);
  expect((await server.post(`${v1}/sync/19`, ["9"])).status).toBe(200);
  expect(await refusal(server.get(`${v1}/proposer/20`))).toMatch(/^501 .*config/);
});

describe("advanced views", () => {
  const roomFor = (count) => ({ memoryBudget: Math.ceil(count * 1.5 * chain.deneb.first.length) });
  const metric = async ({ get }, name) =>
    Number(new RegExp(`^cresset_${name} (.*)`, "m").exec(await (await get("/metrics")).text())[1]);

  test("are made once, from the nearest, and are no state id's", async () => {
    const { get, advances } = await serve({ head: chain.deneb.first });
    const many = await Promise.all(Array.from({ length: 20 }, () => get(`${v1}/proposer/14`)));
    expect(new Set(many.map(({ status }) => status))).toEqual(new Set([200]));
    for (const epoch of [16, 13, 14]) await get(`${v1}/proposer/${epoch}`);
    expect(advances().join(" ")).toBe("96,112 112,128 96,104");
    expect((await get("/eth/v1/beacon/states/112/root")).status).toBe(404);
  });

  test("cost by the epochs that are processed for them", async () => {
    const { get, post } = await serve({ head: chain.deneb.first }, { limits: quota(1000) });
    const remaining = async (pending) =>
      /r=(\d+)/.exec((await pending).headers.get("ratelimit"))[1];
    expect(await remaining(get(`${v1}/proposer/14`))).toBe("590");
    expect(await remaining(get(`${v1}/proposer/14`))).toBe("580");
    expect(await remaining(get(`${v1}/proposer/15`))).toBe("370");
    expect(await remaining(post(`${v1}/attester/13`, Array(5000).fill("9")))).toBe("270");
    expect(await remaining(get(`${v1}/proposer/99`))).toBe("269");
    expect((await get(`${v1}/proposer/17`)).status).toBe(429);
  });

  test("cost only the epochs after the nearest that the budget holds", async () => {
    const options = { ...roomFor(3.5), limits: quota(5000) };
    const server = await serve({ head: chain.deneb.first }, options);
    for (const epoch of [13, 14]) await (await server.get(`${v1}/proposer/${epoch}`)).text();
    const { headers } = await server.get(`${v1}/proposer/15`);
    expect(server.advances().join(" ")).toBe("96,104 104,112 112,120");
    expect(headers.get("ratelimit")).toContain(`r=${5000 - 3 * 10 - 3 * 200};`);
  });

  test("are closed after use if the budget holds only the head, and cost anew", async () => {
    const options = { ...roomFor(1), limits: quota(5000) };
    const server = await serve({ head: chain.deneb.first }, options);
    for (const epoch of [13, 14]) {
      const response = await server.get(`${v1}/proposer/${epoch}`);
      expect((await response.json()).data).toHaveLength(8);
      expect(await metric(server, "states_loaded")).toBe(1);
    }
    expect(server.advances().join(" ")).toBe("96,104 96,112");
    const costs = server.logs.filter(({ route }) => route === "proposer_duties");
    expect(costs.map(({ cost }) => cost)).toEqual([210, 410]);
  });

  test("go with their head", async () => {
    const server = await serve({ old: chain.deneb.first });
    await (await server.get(`${v1}/proposer/16`)).text();
    expect(await metric(server, "states_loaded")).toBe(2);
    server.folder.save("head", chain.deneb.later);
    await server.reload();
    expect(await metric(server, "states_loaded")).toBe(1);
    const { cachedState } = openLodestar(chain.deneb.later, "deneb", chainConfig);
    await expectDuties(server.validator, 16, expectedDuties(cachedState, 16));
  });

  test("of a head that breaks the rules are the server's fault, and hold nothing", async () => {
    const { cachedState } = openLodestar(chain.deneb.first, "deneb", chainConfig);
    const value = { ...cachedState.toValue(), balances: [1] };
    const server = await serve({ head: cachedState.type.serialize(value) });
    expect(await refusal(server.get(`${v1}/proposer/13`))).toMatch(/^500 .*log/);
    expect(await metric(server, "states_loaded")).toBe(1);
    const { error } = server.logs.find(({ status }) => status === 500);
    expect(error.message).toMatch(/advanced to slot 104/);
  });
});

function quota(limit) {
  return { tiers: { anonymous: { limit, window: "24h" } } };
}
