// The estimates from the devnet's states against what its README records, and bad input.

import { readdirSync, readFileSync } from "node:fs";
import { BeaconStateView, estimateQueues } from "cresset/state";
import { expect, test } from "vitest";
import { cresset } from "../cli/run.ts";
import { openDevnet } from "../support/devnet.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";

/** A validator, an event, its slot, and the slots of the states that can foresee it. */
const recorded = [
  [10, "exit", 56, 16, 55],
  [11, "payout", 161, 104, 160],
  [12, "payout", 184, 125, 183],
  [13, "payout", 226, 165, 225],
  [64, "activation", 200, 123, 199],
  [65, "activation", 200, 123, 199],
  [66, "activation", 216, 123, 215],
  [67, "activation", 224, 123, 223],
  [1, "partial_withdrawal", 240, 189, 239],
  [3, "deposit", 168, 123, 167],
  [2, "consolidation_out", 184, 131, 183],
];

describeVectors("the devnet's queues", () => {
  const keyOf = (index) => openDevnet(256).getValidator(index).pubkey;
  const hexOf = (bytes) => `0x${Buffer.from(bytes).toString("hex")}`;
  const queues = (slot, ...options) =>
    cresset([
      ...["queues", vectorPath("devnet/states", `${slot}.ssz`), ...options],
      ...["--config", vectorPath("devnet/config.yaml")],
    ]);

  test.each(recorded)("validator %i's %s at slot %i", async (index, name, actual, first, last) => {
    const slots = readdirSync(vectorPath("devnet/states"))
      .map((file) => Number.parseInt(file, 10))
      .filter((slot) => slot >= first && slot <= last);
    expect(slots.length).toBeGreaterThan(2);
    for (const slot of slots) {
      const { events } = (await estimateQueues(openDevnet(slot))).validator(keyOf(index));
      const { time } = events.find((event) => event.name === name);
      expect(Math.abs(time.slot - actual), `from slot ${slot}`).toBeLessThanOrEqual(16);
    }
  });

  test("a validator without an address is promised no payout", async () => {
    const { events } = (await estimateQueues(openDevnet(72))).validator(10);
    expect(events[0]).toMatchObject({ name: "payout", time: null, note: "no_withdrawal_address" });
  });

  test("five keys are only in the queue, and one has a bad signature", async () => {
    const estimator = await estimateQueues(openDevnet(125));
    const waiting = [...estimator.validators({ statuses: ["pending"] })];
    expect(waiting.map(({ index }) => index)).toEqual([null, null, null, null, null]);
    expect(waiting.filter(({ events }) => events[0].note === "invalid_signature")).toHaveLength(1);
    const withdrawalAddress = openDevnet(256).getValidator(66).withdrawalCredentials.subarray(12);
    const owned = [...estimator.validators({ withdrawalAddress })];
    expect(owned.map(({ pubkey }) => hexOf(pubkey))).toContain(hexOf(keyOf(66)));
  });

  test("unknown ids, a missing config and a signal", async () => {
    const estimator = await estimateQueues(openDevnet(125));
    for (const id of [64, new Uint8Array(48)]) {
      expect(estimator.validator(id)).toBeNull();
      const list = () => estimator.validators({ ids: [1, id] });
      expect(list).toThrow(expect.objectContaining({ code: "validator_not_found" }));
    }
    const bare = BeaconStateView.createFromBytes(readFileSync(vectorPath("devnet/states/125.ssz")));
    await expect(estimateQueues(bare)).rejects.toMatchObject({ code: "config_required" });
    const signal = AbortSignal.abort("enough");
    await expect(estimateQueues(openDevnet(125), { signal })).rejects.toBe("enough");
  });

  test("the command dates a waiting key's activation, and says what it assumes", () => {
    const { status, stdout, stderr } = queues(125, "--id", hexOf(keyOf(66)), "--json");
    expect([status, stderr]).toEqual([0, expect.stringContaining("misses no slot")]);
    const row = JSON.parse(stdout.trim().split("\n").at(-1));
    expect(row).toMatchObject({ index: null, event: "activation", epoch: "27" });
    expect(Date.parse(row.date)).toBe(1000 * (openDevnet().genesisTime + 3 * 216));
  });

  test("the command counts the queues", () => {
    const { stdout } = queues(125, "--summary", "--format", "csv");
    expect(stdout).toContain(`\ndeposits,${openDevnet(125).pendingDepositsCount},`);
  });

  test("the command prints nothing where an id is unknown", () => {
    const { status, stdout, stderr } = queues(125, "--id", "1,9999");
    expect([status, stdout]).toEqual([1, ""]);
    expect(stderr).toContain("no validator has index 9999");
  });
});
