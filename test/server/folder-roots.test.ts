// States and blocks that are asked for by root.

import { readdirSync, readFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { stateAt } from "../support/state-folder.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";
import { serveFiles } from "./folder-server.ts";

const states = Array.from({ length: 30 }, (_, slot) => stateAt(slot));
const files = Object.fromEntries(states.map(({ bytes }, slot) => [slot, bytes]));
const unknown = (index) => `0x${String(index).padStart(64, "a")}`;

test("unknown roots buy under 10 s of hashing a minute, and never a false 404", async () => {
  // On this clock, each load takes a second and nothing else takes time.
  let [nowMs, loads] = [performance.now(), 0];
  const log = (_, event) => {
    if (event === "state_loaded") [nowMs, loads] = [nowMs + 1000, loads + 1];
  };
  const clock = vi.spyOn(performance, "now").mockImplementation(() => nowMs);
  onTestFinished(() => clock.mockRestore());
  const { rootOf } = await serveFiles(files, { log });
  loads = 0;
  for (const endMs = nowMs + 60_000; nowMs < endMs; nowMs += 2000) {
    const ids = [unknown(1), unknown(2), states[0].root];
    expect(await Promise.all(ids.map(rootOf))).toEqual([503, 503, 503]);
  }
  expect(loads).toBeLessThan(10);
  for (let tries = 0; tries < 30 && (await rootOf(states[0].root)) === 503; tries++)
    nowMs += 30_000;
  expect(await rootOf(states[0].root)).toBe(states[0].root);
  expect(await rootOf(unknown(1))).toBe(404);
});

test("a search leaves in memory only the state that it was for", async () => {
  const { rootOf, metric } = await serveFiles(files);
  expect(await rootOf(states[25].root)).toBe(states[25].root);
  expect(await metric("states_loaded")).toBe(2);
});

describeVectors("a recorded chain of the minimal preset", () => {
  const read = (name) => readFileSync(vectorPath("devnet", name));
  const slots = JSON.parse(read("roots.json"));
  const chain = Object.fromEntries(
    ["states", "blocks"].flatMap((kind) =>
      readdirSync(vectorPath("devnet", kind)).map((it) => [kind + it, read(`${kind}/${it}`)]),
    ),
  );

  test("every block is found by its root", async () => {
    const { blockOf } = await serveFiles(chain);
    const blocks = slots.filter(({ block_root }) => block_root !== null);
    expect(blocks).toHaveLength(229);
    for (const { slot, block_root } of blocks) {
      expect(Buffer.compare(await blockOf(block_root), read(`blocks/${slot}.ssz`))).toBe(0);
    }
    expect(await blockOf(slots[100].state_root)).toBe(404);
  });

  test("a root that the head remembers loads its state and no other", async () => {
    const { rootOf, events } = await serveFiles(chain);
    expect(await rootOf(slots[192].state_root)).toBe(slots[192].state_root);
    expect(events("state_loaded").map(({ slot }) => slot)).toEqual([256, 192]);
  });

  test("checkpoints of missed slots are no forecasts, and can be synced from", async () => {
    const { "states256.ssz": _a, "states240.ssz": _b, ...earlier } = chain;
    const { rootOf, blockOf, logs } = await serveFiles(earlier, { finalized: true });
    expect(await rootOf("finalized")).toBe(slots[208].state_root);
    expect(await blockOf("finalized")).toEqual(read("blocks/206.ssz"));
    expect(logs.filter(({ level }) => level === "warn")).toEqual([]);
  });
});
