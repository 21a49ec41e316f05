// Real blocks, with the roots that their networks gave them.

import { readFileSync } from "node:fs";
import { BeaconBlockView } from "cresset/state";
import { expect, test } from "vitest";
import { toHex } from "../support/hex.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";

const readJson = (...parts) => JSON.parse(readFileSync(vectorPath(...parts), "utf8"));
/** Nodes write addresses in mixed case. */
const canonical = (json) => JSON.stringify(json).toLowerCase();

describeVectors("real blocks", () => {
  const files = Object.entries(readJson("blocks/index.json").files);

  test.each(files.filter(([name]) => !name.includes("state_")))("%s", async (name, entry) => {
    const [network] = /^(mainnet|sepolia)/.exec(name) ?? [null];
    const options = network === null ? { preset: "mainnet" } : {};
    const expected = entry.blocks ?? [entry];
    const blocks = [];
    for await (const block of BeaconBlockView.openAll(vectorPath("blocks", name), options)) {
      const { fork, slot, root, parent_root, post_state_root } = expected[blocks.push(block) - 1];
      expect(block).toMatchObject({
        forkName: fork,
        slot,
        network: fork === "phase0" ? null : network,
        signed: !name.includes("unsigned"),
        rootAssumed: false,
      });
      const again = BeaconBlockView.createFromBytes(Buffer.from(block.toJson()), options);
      const roots = [block.hashTreeRoot(), again.hashTreeRoot(), block.parentRoot, block.stateRoot];
      expect(roots.map(toHex)).toEqual([root, root, parent_root, post_state_root]);
    }
    expect(blocks).toHaveLength(expected.length);
    if (!name.endsWith(".json")) return;
    const given = [readJson("blocks", name)].flat();
    expect(blocks.map((block) => block.toJson())).toEqual(given.map(canonical));
  });

  test.each([4570818, 4571136])("Sepolia's answer for slot %i has its header", async (slot) => {
    const block = await BeaconBlockView.open(vectorPath(`networks/sepolia/block_${slot}.json`));
    const header = readFileSync(vectorPath(`networks/sepolia/header_${slot}.json`), "utf8");
    expect(block).toMatchObject({ forkName: "deneb", network: "sepolia", slot });
    expect(header).toContain(toHex(block.rootOf("body")));
    expect(block.toJson()).toBe(canonical(readJson(`networks/sepolia/block_${slot}.json`).data));
  });

  test("the devnet's blocks have the node's roots, bytes and JSON", async () => {
    const rows = readJson("devnet/roots.json").filter((row) => row.block_root !== null);
    expect(rows).toHaveLength(229);
    for (const { slot, fork, block_root } of rows) {
      const paths = [`blocks/${slot}.ssz`, `answers/blocks/${slot}.json`];
      const { data } = readJson("devnet", paths[1]);
      for (const path of paths) {
        const block = await BeaconBlockView.open(vectorPath("devnet", path));
        expect([block.forkName, toHex(block.hashTreeRoot())], path).toEqual([fork, block_root]);
        expect(block.proposerIndex).toBe(Number(data.message.proposer_index));
        expect(toHex(block.signature)).toBe(data.signature);
        expect(block.toJson(), path).toBe(canonical(data));
        expect(readFileSync(vectorPath("devnet", paths[0])).equals(block.serialize())).toBe(true);
        block.close();
      }
    }
  });
});
