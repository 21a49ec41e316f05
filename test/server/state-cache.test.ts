// The cache by itself, on a recorded chain: what views count, and who waits for whom.

import { readFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { toHex } from "../../ts/server/chain/ids.ts";
import { replayTo } from "../../ts/server/chain/replayer.ts";
import { StateCache } from "../../ts/server/chain/state-cache.ts";
import { BeaconStateView } from "../../ts/state/index.ts";
import { describeVectors, vectorPath } from "../support/vectors.ts";

describeVectors("the cache", () => {
  const read = (name) => readFileSync(vectorPath("devnet", name));
  const roots = JSON.parse(read("roots.json"));
  const { signal } = new AbortController();
  const config = vectorPath("devnet", "config.yaml");
  const size = read("states/192.ssz").length;
  const load = () => BeaconStateView.open(vectorPath("devnet", "states/192.ssz"), { config });
  const base = { key: "file", slot: 192, size, load };
  const blocksTo = (last) =>
    roots
      .filter(({ slot, block_root }) => block_root && slot > 192 && slot <= last)
      .map(({ slot }) => read(`blocks/${slot}.ssz`));
  const derived = (slot) => ({
    key: `at ${slot}`,
    slot,
    base,
    load: (from) => replayTo(from, blocksTo(slot), slot, signal),
  });
  const open = (budget = 2 ** 30) => {
    const cache = new StateCache(budget, () => {});
    onTestFinished(() => cache.close());
    return cache;
  };

  test("a short replay overtakes a long one, and each has the node's roots", async () => {
    const [cache, ended] = [open(), []];
    const replay = async (slot) => {
      const { state, release } = await cache.hold(derived(slot));
      ended.push([slot, toHex(state.hashTreeRoot())]);
      release();
    };
    await Promise.all([240, 208, 195].map(replay));
    expect(ended).toEqual([195, 208, 240].map((slot) => [slot, roots[slot].state_root]));
    expect(cache.stats()).toMatchObject({ loaded: 4, loads: 4 });
  });

  test("shared memory counts once, and until its last holder goes", async () => {
    const cache = open();
    const first = await cache.hold(base);
    const alone = cache.stats().bytes;
    expect(alone).toBe(Math.floor(1.5 * size));
    const twin = cache.adopt("twin", 192, first.state.clone());
    expect(cache.stats().bytes - alone).toBeLessThan(size / 4);
    first.release();
    cache.dropIdle(() => true);
    expect(cache.stats()).toMatchObject({ loaded: 1, bytes: alone });
    (await cache.hold(derived(240))).release();
    expect(cache.stats().bytes).toBeGreaterThan(2 * alone);
    twin.release();
    cache.dropIdle(() => true);
    expect(cache.stats()).toMatchObject({ loaded: 0, bytes: 0 });
  });

  test("adopting never waits, and cuts off the stalest reader after 2 s", async () => {
    const cache = open(3.1 * size);
    const views = await Promise.all([load(), load(), load(), load()]);
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => void vi.useRealTimers());
    const holds = ["a", "b", "c"].map((key, at) => cache.adopt(key, 192, views[at]));
    for (const { onReclaim, release } of holds.slice(0, 2)) onReclaim(release);
    expect(cache.adopt("c", 192, views[3]).state).toBe(views[2]);
    expect(views.map(({ closed }) => closed)).toEqual([false, false, false, true]);
    vi.advanceTimersByTime(2000);
    expect(views.map(({ closed }) => closed)).toEqual([true, false, false, true]);
  });
});
