// A follower of the recorded devnet, from phase0 to Electra, gives the recorded node's answers.

import { readdirSync, readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { devnetBlock, devnetSlots, readDevnetJson } from "../support/devnet.ts";
import { lodestar, openLodestar, ssz } from "../support/lodestar.ts";
import { Link } from "../support/signed-chain.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";
import { expectChain, follow, listen, play, rootAt, until } from "./support.ts";

const { chainConfigFromJson } = await import("@lodestar/config");
const { getClient } = await import("@lodestar/api");

const recorded = (kind, name) => readDevnetJson(`answers/${kind}/${name}.json`).data;
const numbersIn = (folder) =>
  readdirSync(vectorPath("devnet", folder))
    .map((name) => Number.parseInt(name, 10))
    .sort((a, b) => a - b);
/** The node writes addresses in mixed case. */
const lowered = (value) => JSON.parse(JSON.stringify(value).toLowerCase());
/** The node rounds a flag's reward to the nearest Gwei, where the specification rounds down. */
const isNear = (ours, theirs) =>
  Object.keys(theirs).every((key) => {
    const excess = theirs[key] - ours[key];
    return excess === 0 || (Math.abs(excess) === 1 && ["source", "target", "head"].includes(key));
  });

describeVectors("following the devnet", () => {
  let last: Link;
  let spec: object;

  beforeAll(() => {
    spec = readDevnetJson("answers/config_spec.json").data;
    const genesis = readFileSync(vectorPath("devnet/genesis.ssz"));
    const state = openLodestar(genesis, "phase0", chainConfigFromJson(spec)).cachedState;
    last = new Link(undefined, ssz.phase0.SignedBeaconBlock.deserialize(devnetBlock(0)), state);
    for (const slot of devnetSlots().slice(1)) last = last.apply(devnetBlock(slot), slot);
  });

  async function followFrom(slot) {
    const node = await play(last.at(slot));
    node.routes.set("/eth/v1/config/spec", spec);
    const server = await follow(node, { saveInterval: 4 });
    await server.reach(node.head);
    return { node, server };
  }

  test("from genesis, every state, block, reward and bootstrap is the node's", async () => {
    const { node, server } = await followFrom(2);
    node.moveTo(last);
    await server.reach(last);
    const data = async (path) => (await server.json(`/eth/${path}`)).data;
    const rows = readDevnetJson("roots.json");
    for (const { slot, state_root, block_root } of rows) {
      expect(await server.stateRoot(slot), `slot ${slot}`).toBe(state_root);
      expect((await data(`v1/beacon/blocks/${slot}/root`))?.root ?? null).toBe(block_root);
      if (block_root === null || slot === 0) continue;
      expect(await data(`v1/beacon/headers/${block_root}`)).toEqual(recorded("headers", slot));
      expect(await data(`v2/beacon/blocks/${slot}`)).toEqual(lowered(recorded("blocks", slot)));
    }
    for (const slot of numbersIn("states")) {
      const state = await server.bytes(`/eth/v2/debug/beacon/states/${slot}`);
      expect(state.equals(readFileSync(vectorPath(`devnet/states/${slot}.ssz`)))).toBe(true);
    }
    const names = { genesis: 0, finalized: 240, justified: 248, head: 256 };
    const byRoot = [200, 207, 255].map((slot) => [rows[slot].state_root, slot]);
    for (const [id, slot] of [...Object.entries(names), ...byRoot]) {
      expect(await server.stateRoot(id), id).toBe(rows[slot].state_root);
    }
    for (const slot of numbersIn("answers/rewards_blocks")) {
      expect(await data(`v1/beacon/rewards/blocks/${slot}`)).toEqual(
        recorded("rewards_blocks", slot),
      );
    }
    for (const epoch of numbersIn("answers/rewards_attestations")) {
      const response = await server.post(`/eth/v1/beacon/rewards/attestations/${epoch}`, []);
      const ours = (await response.json()).data.total_rewards;
      const theirs = recorded("rewards_attestations", epoch).total_rewards;
      expect(ours).toHaveLength(theirs.length);
      expect(ours.filter((row, at) => !isNear(row, theirs[at]))).toEqual([]);
    }
    for (const epoch of numbersIn("answers/light_client_bootstrap")) {
      const ours = await data(`v1/beacon/light_client/bootstrap/${last.at(8 * epoch).root}`);
      expect(ours, `${epoch}`).toEqual(lowered(recorded("light_client_bootstrap", epoch)));
    }
    expect([server.logged("follow_failed"), node.stateDownloads]).toEqual([[], 1]);
  });

  test("from a missed slot that starts a fork, the events and answers are Lodestar's", async () => {
    const { node, server } = await followFrom(113);
    expect(node.head.finalized).toMatchObject({ slot: 96, link: { slot: 95 } });
    const { config } = last.state;
    const api = getClient({ baseUrl: server.url }, { config });
    const heard = await listen(server, ["head", "block", "finalized_checkpoint"]);
    const head = last.at(130);
    node.moveTo(head);
    await server.reach(head);
    await expectChain(server, head, 96);

    const fresh = head.chain.filter(({ slot }) => slot > 113);
    const expected = fresh.map(({ slot, root, stateRoot }) => {
      const start = slot - (slot % 8);
      return {
        ...{ slot: `${slot}`, block: root, state: stateRoot, execution_optimistic: false },
        epoch_transition: head.at(slot - 1).slot < start,
        previous_duty_dependent_root: head.at(start - 9).root,
        current_duty_dependent_root: head.at(start - 1).root,
      };
    });
    await until(() => expect(heard("head")).toEqual(expected));
    expect(heard("block").map(({ block }) => block)).toEqual(fresh.map(({ root }) => root));
    const epochs = new Set(fresh.map(({ finalized }) => finalized.epoch));
    epochs.delete(12);
    expect(epochs.size).toBeGreaterThan(0);
    const finals = [...epochs].map((epoch) => {
      const { root: block, stateRoot: state } = head.at(8 * epoch);
      return { block, state, epoch: `${epoch}`, execution_optimistic: false };
    });
    await until(() => expect(heard("finalized_checkpoint")).toEqual(finals));

    const { block, parent } = head;
    const id = { blockId: "head" };
    const read = async (answer) => (await answer).value();
    const type = ssz.electra.SignedBeaconBlock;
    expect(type.equals(await read(api.beacon.getBlockV2(id)), block)).toBe(true);
    const blinded = await read(api.beacon.getBlindedBlock(id));
    const root = type.fields.message.hashTreeRoot(block.message);
    expect(ssz.electra.BlindedBeaconBlock.hashTreeRoot(blinded.message)).toEqual(root);
    const votes = await read(api.beacon.getBlockAttestationsV2(id));
    expect(
      ssz.electra.BeaconBlockBody.fields.attestations.equals(
        votes,
        block.message.body.attestations,
      ),
    ).toBe(true);
    const before = new lodestar.BeaconStateView(parent.stateAt(130));
    const rewards = await before.computeBlockRewards(block.message);
    expect(await read(api.beacon.getBlockRewards(id))).toEqual(rewards);
    const sync = await before.computeSyncCommitteeRewards(block.message, []);
    const byIndex = (list) => list.toSorted((a, b) => a.validatorIndex - b.validatorIndex);
    expect(byIndex(await read(api.beacon.getSyncCommitteeRewards(id)))).toEqual(byIndex(sync));
    expect(await read(api.debug.getDebugChainHeadsV2())).toMatchObject([{ root: head.root }]);
    expect(await read(api.node.getSyncingStatus())).toMatchObject({ isOptimistic: false });
    expect(await server.stateRoot("finalized")).toBe(rootAt(head, head.finalized.slot));
  });
});
