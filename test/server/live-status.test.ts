// What health, syncing, status and the metrics say of a follower, and of a folder.

import { expect, it } from "vitest";
import { serveFiles } from "./folder-server.ts";
import { rootOf, serveFollower } from "./live-support.ts";

// These read Lodestar's preset, which is set by now.
const { getClient } = await import("@lodestar/api");
const { config } = await import("@lodestar/config/default");

const health = "/eth/v1/node/health";
const fault = { code: "invalid_block", reason: "The block of slot 41 has a bad signature." };
const nodeOf = ({ url }) => getClient({ baseUrl: url }, { config }).node;

it.each([
  ["current", 200, { syncDistance: 8 }, false, false],
  ["behind", 206, { syncDistance: 9 }, true, false],
  ["optimistic", 206, { syncDistance: 0 }, false, true],
  ["at fault", 206, { syncDistance: 1, fault }, false, false],
])("a follower that is %s answers %i", async (_, status, change, isSyncing, isOptimistic) => {
  const server = await serveFollower();
  Object.assign(server.following, change);
  server.source.head.optimistic = isOptimistic;
  const node = nodeOf(server);
  const answer = await node.getHealth({});
  answer.assertOk();
  expect(answer.status).toBe(status);
  expect((await node.getSyncingStatus()).value()).toEqual({
    ...{ headSlot: 40, syncDistance: change.syncDistance },
    ...{ isSyncing, isOptimistic, elOffline: false },
  });
  const chosen = await server.get(`${health}?syncing_status=503`);
  expect(chosen.status).toBe(status === 200 ? 200 : 503);
  expect((await chosen.json()).data).toMatchObject({ lag_slots: "1", fault: change.fault ?? null });
});

it.each([
  [100, 206],
  [204, 204],
  [304, 304],
])("answers syncing_status=%i with %i", async (asked, status) => {
  const server = await serveFollower();
  server.following.fault = fault;
  expect((await server.get(`${health}?syncing_status=${asked}`)).status).toBe(status);
});

it("shows each upstream in the status and the metrics", async () => {
  const server = await serveFollower();
  const down = { number: 2, state: "down", headSlot: null, streaming: false, fault };
  server.following.upstreams.push({ ...down, url: "http://secret.invalid" });
  expect((await (await server.get("/cresset/v1/status")).json()).data).toEqual({
    ...{ network: null, genesis_time: "1000", slots_per_epoch: "8", slot_ms: null },
    head: { slot: "40", block_root: rootOf("aa"), execution_optimistic: false },
    following: {
      ...{ lag_slots: "1", sync_distance: "0", finalized_epoch: "3", reorgs: "2", fault: null },
      upstreams: [
        { number: "1", state: "current", head_slot: "40", streaming: true, fault: null },
        { number: "2", state: "down", head_slot: null, streaming: false, fault },
      ],
    },
    checkpoints: [{ epoch: "3", slot: "24", block_root: rootOf("bb"), state_root: rootOf("cc") }],
  });
  expect((await (await server.get("/metrics")).text()).split("\n")).toEqual(
    expect.arrayContaining([
      "cresset_lag_slots 1",
      "cresset_reorgs_total 2",
      'cresset_upstream_state{upstream="2",state="down"} 1',
      'cresset_upstream_state{upstream="2",state="current"} 0',
      'cresset_upstream_head_slot{upstream="1"} 40',
    ]),
  );
});

it("has a status before there is a state", async () => {
  const server = await serveFiles({});
  expect((await (await server.get("/cresset/v1/status")).json()).data).toEqual({
    ...{ network: null, genesis_time: null, slots_per_epoch: null, slot_ms: null },
    ...{ head: null, following: null, checkpoints: [] },
  });
});
