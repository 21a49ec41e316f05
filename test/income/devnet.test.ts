// Income over the recorded devnet, beside the node's states, its README and Lodestar's rewards.

import { readdirSync } from "node:fs";
import { beforeAll, expect, it } from "vitest";
import { devnetBlock, devnetSlots, openDevnet, readDevnetJson } from "../support/devnet.ts";
import { toHex } from "../support/hex.ts";
import { openLodestar, ssz } from "../support/lodestar.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";
import { expectLaw, report } from "./support.ts";

const ether = 10n ** 9n;
const sum = (rows, field) => rows.reduce((total, row) => total + BigInt(row[field]), 0n);

describeVectors("income on the devnet", () => {
  const run = (from, options = {}, slots = devnetSlots()) =>
    report(openDevnet(from), slots.map(devnetBlock), {
      ...{ verifyProposer: false, verifySignatures: false },
      ...options,
    });
  const recorded = readdirSync(vectorPath("devnet/states")).map((name) => parseInt(name, 10));
  let whole = [];
  beforeAll(async () => {
    [{ rows: whole }] = await run(0);
  });

  it("obeys the law from genesis, and between the node's states, empty slots too", async () => {
    expectLaw(whole, openDevnet(0), openDevnet(256));
    const slots = [0, ...recorded.sort((a, b) => a - b)];
    for (const [position, to] of slots.slice(1).entries()) {
      const [{ rows, fromSlot, toSlot }] = await run(slots[position], { to });
      expect([fromSlot, toSlot]).toEqual([slots[position], to]);
      expectLaw(rows, openDevnet(fromSlot), openDevnet(to));
    }
  });

  it("tells earnings from transfers where the balance misleads", async () => {
    const [{ rows }] = await run(104, { to: 168, filter: { ids: [5, 1] } });
    const inEther = (gwei) => Number(gwei) / 1e9;
    expect(inEther(rows[1].closingBalance - rows[1].openingBalance)).toBeCloseTo(-0.0015, 4);
    expect(inEther(rows[1].income)).toBeCloseTo(0.0065, 4);
    expect(inEther(rows[0].deposits)).toBeCloseTo(10, 2);
  });

  it("files each recorded event under its own part", () => {
    const having = (field) => whole.filter((row) => row[field] !== 0n).map((row) => row.index);
    expect([having("slashings"), having("consolidations")]).toEqual([
      [20, 21, 22, 23],
      [1, 2],
    ]);
    expect(sum(whole, "consolidations")).toBe(0n);
    expect([whole[66].openingBalance, whole[66].deposits]).toEqual([0n, 100n * ether]);
    expect(whole[10].withdrawals).toBeLessThan(-32n * ether);
  });

  it("counts duties, and none for a validator that had none", () => {
    const missedSlots = readDevnetJson("roots.json").filter((row) => row.block_root === null);
    const made = sum(whole, "proposalsDue") - sum(whole, "proposalsMissed");
    expect(made).toBe(BigInt(256 - missedSlots.length));
    const blocksSinceAltair = devnetSlots().filter((slot) => slot >= 24).length;
    expect(sum(whole, "syncDue")).toBe(BigInt(32 * blocksSinceAltair));
    // Epochs 0 to 30 have been paid for. Validator 64 is active from epoch 25.
    const votes = (index) => [whole[index].attestationsMissed, whole[index].attestationsDue];
    expect([61, 64].map(votes)).toEqual([
      [31, 31],
      [6, 6],
    ]);
    expect(whole[61].proposalsMissed).toBe(whole[61].proposalsDue);
  });

  it("has Lodestar's rewards as its parts, and its proposers, in each epoch", async () => {
    const periods = await run(24, { by: "epoch" });
    const { config } = openDevnet();
    let state = openLodestar(openDevnet(24).serialize(), "altair", {
      ...Object.fromEntries(Object.entries(config).filter(([, value]) => value !== undefined)),
    });
    const keep = { dontTransferCache: true };
    const unchecked = { verifyProposer: false, verifySignatures: false, ...keep };
    const valid = { executionPayloadStatus: "valid", dataAvailabilityStatus: "Available" };
    for (const { rows, fromSlot, toSlot } of periods) {
      const expected = rows.map(() => ({ votes: 0, proposal: 0, due: 0, missed: 0 }));
      for (let slot = fromSlot + 1; slot <= toSlot; slot++) {
        const before = state;
        state = state.processSlots(slot, keep);
        if (slot % 8 === 0) {
          for (const { validatorIndex, ...parts } of (await before.computeAttestationsRewards())
            .totalRewards) {
            expected[validatorIndex].votes += Object.values(parts).reduce((a, b) => a + b);
          }
        }
        const proposer = state.getBeaconProposer(slot);
        const isMissed = !devnetSlots().includes(slot);
        if (!state.getValidator(proposer).slashed) {
          expected[proposer].due += 1;
          expected[proposer].missed += Number(isMissed);
        }
        if (isMissed) continue;
        const block = ssz[state.forkName].SignedBeaconBlock.deserialize(devnetBlock(slot));
        expected[proposer].proposal += (await state.computeBlockRewards(block.message)).total;
        for (const each of await state.computeSyncCommitteeRewards(block.message, [])) {
          expected[each.validatorIndex].votes += each.reward;
        }
        state = state.stateTransition(block, { ...unchecked, ...valid }, {});
      }
      for (const [index, row] of rows.entries()) {
        const { votes, ...rest } = expected[index];
        const [due, missed] = [row.proposalsDue, row.proposalsMissed];
        expect({ proposal: Number(row.proposalRewards), due, missed }).toEqual(rest);
        // Lodestar's report rounds each of the three votes to the nearest Gwei; the chain, down.
        const ours = Number(row.attestationRewards + row.syncRewards + row.penalties);
        expect(Math.abs(ours - votes), `${index} at ${toSlot}`).toBeLessThanOrEqual(3);
      }
    }
  });

  it("by epoch, periods join end to end and add up to the whole", async () => {
    const periods = await run(0, { by: "epoch" });
    expect(periods.map(({ epoch, fromSlot, toSlot }) => [epoch, fromSlot, toSlot])).toEqual(
      Array.from({ length: 33 }, (_, e) => [e, Math.max(0, 8 * e - 1), Math.min(256, 8 * e + 7)]),
    );
    for (const { index, openingBalance: _, closingBalance: __, ...parts } of whole) {
      const rows = periods.flatMap((period) => period.rows[index] ?? []);
      for (const [field, total] of Object.entries(parts)) {
        expect(sum(rows, field)).toBe(BigInt(total));
      }
    }
  });

  it("selects by key, address and status, those who join too", async () => {
    const all = (await run(120))[0].rows;
    const key = toHex(openDevnet(256).getValidator(66).pubkey);
    const chosen = async (filter) => (await run(120, { filter }))[0].rows;
    expect(await chosen({ ids: [key, 3, 65] })).toEqual([all[3], all[65], all[66]]);
    expect(await chosen({ withdrawalAddress: "bb".repeat(20) })).toEqual(all.slice(30, 33));
    expect(await chosen({ statuses: ["pending"] })).toEqual(all.slice(64));
    expect(await chosen({ ids: [] })).toEqual([]);
  });

  it.each([
    ["parent_mismatch", {}, [17, 19]],
    ["parent_mismatch", { to: 18 }, [17, 19]],
    ["no_blocks", { to: 22 }, [17, 18, 19, 20, 21]],
    ["no_blocks", {}, [15, 16]],
    ["slot_in_past", { to: 15 }, [17]],
    ["validator_not_found", { filter: { ids: [1, 64] } }, [17]],
    ["validator_not_found", { filter: { ids: ["ab".repeat(48)] }, to: 17 }, [17]],
    ["invalid_option", { by: "week" }, [17]],
    ["invalid_option", { by: "day", timeZone: "Mars/Olympus" }, [17]],
    ["invalid_option", { timeZone: "UTC" }, [17]],
    ["invalid_option", { validators: [1] }, [17]],
  ])("throws %s for %j and blocks %j", async (code, options, slots) => {
    await expect(run(16, options, slots)).rejects.toMatchObject({ code });
  });
});
