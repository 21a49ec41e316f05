// The recorded devnet, from genesis through five forks, and what a caller may do wrong with it.

import { existsSync, readFileSync } from "node:fs";
import { BeaconBlockView, BeaconStateView, replay } from "cresset/state";
import { describe, expect, it } from "vitest";
import { devnetBlock, devnetSlots, openDevnet, readDevnetJson } from "../support/devnet.ts";
import { failureOf } from "../support/failure.ts";
import { toHex } from "../support/hex.ts";
import { lodestar, ssz } from "../support/lodestar.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";

const rootOf = (view) => toHex(view.hashTreeRoot());
const snakeCase = (object) =>
  Object.fromEntries(
    Object.entries(object).map(([key, value]) => [
      key.replace(/[A-Z]/g, "_$&").toLowerCase(),
      String(value),
    ]),
  );

async function collect(steps) {
  const found = [];
  for await (const step of steps) found.push(step);
  return found;
}

describeVectors("the devnet", () => {
  const roots = readDevnetJson("roots.json");
  const blocksOf = (first, last) =>
    devnetSlots()
      .filter((slot) => slot >= first && slot <= last)
      .map(devnetBlock);

  it("replays root by root, with the node's block rewards", async () => {
    let earlier = openDevnet();
    const [forks, rewarded] = [new Set(), []];
    for await (const { state, block } of replay(earlier, blocksOf(0, 256))) {
      const { slot, fork, block_root, state_root } = roots[block.slot];
      expect([state.forkName, rootOf(block), rootOf(state)]).toEqual([
        fork,
        block_root,
        state_root,
      ]);
      forks.add(fork);
      const answer = `answers/rewards_blocks/${slot}.json`;
      if (existsSync(vectorPath("devnet", answer))) {
        const rewards = await earlier.computeBlockRewards(block);
        expect(snakeCase(rewards), answer).toEqual(readDevnetJson(answer).data);
        rewarded.push(slot);
      }
      earlier.close();
      earlier = state.clone();
    }
    expect([forks.size, rewarded.length, earlier.slot]).toEqual([6, 25, 256]);
  });

  describe("replay", () => {
    it("closes each step after the next, and leaves the last and what it was given", async () => {
      const [first, given] = [openDevnet(16), BeaconBlockView.createFromBytes(devnetBlock(18))];
      const steps = await collect(replay(first, [...blocksOf(10, 17), given, ...blocksOf(19, 20)]));
      const closed = steps.map(({ state, block }) => [state.closed, block.closed]);
      expect(closed).toEqual([
        [true, true],
        [true, false],
        [true, true],
        [false, false],
      ]);
      expect([rootOf(first), rootOf(steps[3].state)]).toEqual(
        [16, 20].map((slot) => roots[slot].state_root),
      );
    });

    it.each([
      [21, 21],
      [22, 21],
    ])("to slot %d ends at %d, and ends its source", async (to, last) => {
      let isEnded = false;
      async function* source() {
        try {
          yield* blocksOf(17, 40);
        } finally {
          isEnded = true;
        }
      }
      const steps = await collect(replay(openDevnet(16), source(), { to }));
      expect([steps.at(-1).state.slot, isEnded]).toEqual([last, true]);
    });

    it("goes on when the caller closes each state, and stops at a signal", async () => {
      const controller = new AbortController();
      const run = async () => {
        const { signal } = controller;
        for await (const { state } of replay(openDevnet(16), blocksOf(17, 40), { signal })) {
          if (state.slot === 19) controller.abort(new Error("at 19"));
          state.close();
        }
      };
      await expect(run()).rejects.toThrow("at 19");
    });

    it.each([
      ["a gap", [17, 19], "parent_mismatch", /slot 19 .* of slot 17\. There is a gap/],
      ["a block twice", [17, 17], "parent_mismatch", /another branch/],
      ["a step back", [17, 18, 17], "slot_in_past", /slot 18 .* slot 17/],
    ])("refuses %s", async (_, slots, code, words) => {
      const steps = replay(openDevnet(16), slots.map(devnetBlock));
      await expect(collect(steps)).rejects.toMatchObject({
        code,
        message: expect.stringMatching(words),
      });
    });

    it.each([["blocks/"], [new Uint8Array(9)], [null]])("refuses %j as blocks", async (blocks) => {
      const steps = replay(openDevnet(16), blocks);
      await expect(collect(steps)).rejects.toMatchObject({ code: "invalid_option" });
    });
  });

  describe("a bad block", () => {
    const type = ssz.electra.SignedBeaconBlock;
    const [state, root] = [openDevnet(133), roots[133].state_root];
    const outsideGroup = Uint8Array.from({ length: 96 }, (_, at) => ({ 0: 0x80, 95: 2 })[at] ?? 0);
    const edited = (edit) => {
      const value = type.deserialize(devnetBlock(134));
      edit(value.message, value.message.body, value);
      return value;
    };
    const inside = { verifyProposer: false, verifyStateRoot: false };

    it.each([
      [/signature: the signature is not validator \d+'s/, (_, body) => body.graffiti.fill(1), {}],
      [
        /state_root: expected the new state's root/,
        (block) => block.stateRoot.fill(1),
        { verifyProposer: false },
      ],
      [
        /block_header: expected proposer \d+, got 63/,
        (block) => Object.assign(block, { proposerIndex: 63 }),
        inside,
      ],
      [
        /randao: the signature is not/,
        (_, body, { signature }) => body.randaoReveal.set(signature),
        inside,
      ],
      [
        /attestation\[0\]: the signature (does not match|is not)/,
        (_, body) => body.attestations[0].signature.set(body.randaoReveal),
        inside,
      ],
      [
        /attestation\[0\]: the signature is no point of its group/,
        (_, body) => body.attestations[0].signature.set(outsideGroup),
        inside,
      ],
      [
        /attestation\[1\]: expected a target in epoch 16/,
        (_, { attestations }) =>
          attestations.splice(1, 9, {
            ...attestations[0],
            data: { ...attestations[0].data, target: { epoch: 3, root: new Uint8Array(32) } },
          }),
        inside,
      ],
      [
        /sync_aggregate: the signature does not match/,
        (_, body) => body.syncAggregate.syncCommitteeSignature.set(body.randaoReveal),
        inside,
      ],
      [
        /execution_payload: expected timestamp/,
        (_, body) => body.executionPayload.timestamp++,
        inside,
      ],
      [
        /execution_payload: the caller says that it is invalid/,
        () => {},
        { executionPayloadStatus: "invalid" },
      ],
      [
        /execution_payload: .* blobs are not available/,
        () => {},
        { dataAvailabilityStatus: "PreData" },
      ],
    ])("names its slot and %s", async (words, edit, options) => {
      const message = expect.stringMatching(
        new RegExp(`^the block of slot 134 is invalid: ${words.source}`),
      );
      const expected = { code: "invalid_block", message };
      expect(failureOf(() => state.stateTransition(edited(edit), options))).toMatchObject(expected);
      await expect(state.stateTransitionAsync(edited(edit), options)).rejects.toMatchObject(
        expected,
      );
      expect(rootOf(state)).toBe(root);
    });

    it("that is unsigned applies only with verifyProposer off", () => {
      const { message } = edited(() => {});
      expect(failureOf(() => state.stateTransition(message)).message).toMatch(/verifyProposer/);
      const next = state.stateTransition(message, { verifyProposer: false });
      expect(rootOf(next)).toBe(roots[134].state_root);
    });

    it("of another fork says so", () => {
      const value = ssz.deneb.SignedBeaconBlock.defaultValue();
      Object.assign(value.message, { slot: 134, parentRoot: edited(() => {}).message.parentRoot });
      const { code, message } = failureOf(() => state.stateTransition(value));
      expect([code, message]).toEqual(["fork_mismatch", expect.stringContaining("in electra")]);
    });

    it("of another network says so, whether its slot is near or far", async () => {
      const open = (...path) => BeaconBlockView.open(vectorPath(...path));
      const genesis = await BeaconStateView.open(vectorPath("networks/mainnet/genesis.ssz.gz"));
      const far = await open("blocks/sepolia-fulu/block_9552075.ssz_snappy");
      for (const block of [devnetBlock(1), far]) {
        expect(failureOf(() => genesis.stateTransition(block)).code).toBe("network_mismatch");
      }
    });

    it("that is cut, or comes with a bad option, says so", () => {
      const cut = readFileSync(vectorPath("devnet/blocks/134.ssz")).subarray(0, 900);
      expect(failureOf(() => state.stateTransition(cut)).message).toMatch(/cut|incomplete/);
      for (const options of [
        { verifySignatures: 0 },
        { verifySigs: false },
        { executionPayloadStatus: "ok" },
      ]) {
        expect(failureOf(() => state.stateTransition(devnetBlock(134), options)).code).toBe(
          "invalid_option",
        );
      }
    });
  });

  it("a block applies the same blinded, after its empty slots, and thrice at once", async () => {
    const state = openDevnet(125);
    const { message, signature } = ssz.electra.SignedBeaconBlock.deserialize(devnetBlock(128));
    const { executionPayload: payload, ...rest } = message.body;
    const executionPayloadHeader = lodestar.executionPayloadToPayloadHeader(5, payload);
    const blinded = {
      message: { ...message, body: { ...rest, executionPayloadHeader } },
      signature,
    };
    await state.preloadPublicKeys();
    const pending = [
      state.stateTransitionAsync(blinded),
      state.stateTransitionAsync(devnetBlock(128)),
      state.processSlots(128).stateTransitionAsync(devnetBlock(128)),
    ];
    state.close();
    const expected = roots[128].state_root;
    expect((await Promise.all(pending)).map(rootOf)).toEqual([expected, expected, expected]);
  });
});
