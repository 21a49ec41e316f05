import { getEventListeners } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { WaitQueues } from "../../ts/limiter/wait.ts";
import { limiterOf, tenAMinute } from "./calls-fixture.ts";

/** How each wait has ended so far, and when. */
let log: string[];
const advance = (ms = 0) => vi.advanceTimersByTimeAsync(ms);
const track = (name, promise) =>
  promise.then(
    () => log.push(`${name} at ${Date.now()}`),
    (error) => log.push(`${name}: ${error.code ?? error}`),
  );

/** A bucket that gains a unit a second, with none left for "key". */
function drained(policy = {}, options = {}) {
  const limiter = limiterOf({ api: { limit: 10, window: "10s", ...policy } }, options);
  limiter.check("api", "key", 10);
  return limiter;
}

beforeEach(() => {
  vi.useFakeTimers().setSystemTime(0);
  log = [];
});

it("goes first in, first out for each key, on one timer", async () => {
  const limiter = drained();
  for (const cost of [5, 1, 2]) track(cost, limiter.wait("api", "key", { cost }));
  track("other", limiter.wait("api", Buffer.from("key")));
  expect([vi.getTimerCount(), limiter.stats().waiting]).toEqual([1, 3]);
  await advance();
  await advance(8000);
  expect(log).toEqual(["other at 0", "5 at 5000", "1 at 6000", "2 at 8000"]);
  expect([vi.getTimerCount(), limiter.stats().waiting]).toEqual([0, 0]);
  expect(limiter.peek("api", "key").remaining).toBe(0);
});

it("starts no block and counts no denial, though checks take its turn", async () => {
  const limiter = drained({ blockFor: "1h", countDenials: true });
  track("waiter", limiter.wait("api", "key", { cost: 2 }));
  await advance(1000);
  expect(limiter.check("api", "key").allowed).toBe(true);
  await advance(2000);
  expect(log).toEqual(["waiter at 3000"]);
  expect(limiter.stats().denied).toBe(0);
});

it("charges an aborted waiter nothing, and lets the next go at once", async () => {
  const limiter = drained();
  const controller = new AbortController();
  const { signal } = controller;
  track("first", limiter.wait("api", "key", { cost: 9, signal }));
  track("second", limiter.wait("api", "key", { signal }));
  track("third", limiter.wait("api", "key"));
  await advance(3000);
  expect(getEventListeners(signal, "abort")).toHaveLength(1);
  controller.abort("gone");
  track("late", limiter.wait("api", "key", { signal }));
  await advance();
  expect(log).toEqual(["first: gone", "second: gone", "third at 3000", "late: gone"]);
  expect(limiter.peek("api", "key").remaining).toBe(2);
  expect(getEventListeners(signal, "abort")).toEqual([]);
});

it("caps each queue, and frees the place of one who leaves its middle", async () => {
  const limiter = drained({}, { maxWaiting: 2 });
  const controller = new AbortController();
  track("a", limiter.wait("api", "key"));
  track("b", limiter.wait("api", "key", { signal: controller.signal }));
  track("c", limiter.wait("api", "key"));
  await limiter.wait("api", "other");
  controller.abort("gone");
  track("d", limiter.wait("api", "key"));
  await advance(2000);
  expect(log).toEqual(["c: queue_full", "b: gone", "a at 1000", "d at 2000"]);
});

it("sleeps past the range of setTimeout", async () => {
  const limiter = drained({ ...tenAMinute, window: "60d" });
  track("waiter", limiter.wait("api", "key"));
  for (let timers = 0; timers < 3; timers++) await vi.advanceTimersToNextTimerAsync();
  expect(log).toEqual([`waiter at ${60 * 86_400_000}`]);
});

it("waits out a block", async () => {
  const limiter = drained();
  track("waiter", limiter.wait("api", "key"));
  limiter.block("api", "key", "1m");
  await advance(60_000);
  expect(log).toEqual(["waiter at 60000"]);
});

it.each([
  ["reset", (limiter) => limiter.reset("api", "key")],
  ["refund", (limiter) => limiter.refund("api", "key")],
  ["cancel", (_, held) => held.cancel()],
  ["setPolicy", (limiter) => limiter.setPolicy("api", { ...tenAMinute, limit: 11 })],
])("wakes on %s", async (_, free) => {
  const limiter = limiterOf({ api: tenAMinute });
  const held = limiter.reserve("api", "key", 10);
  track("waiter", limiter.wait("api", "key"));
  free(limiter, held);
  await advance();
  expect([log, vi.getTimerCount()]).toEqual([["waiter at 0"], 0]);
});

it("sees within a second a reset by another user of the file", async () => {
  const folder = mkdtempSync(join(tmpdir(), "cresset-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, "limits.bin");
  track("waiter", drained(tenAMinute, { file }).wait("api", "key"));
  limiterOf({ api: tenAMinute }, { file }).reset("api", "key");
  await advance(1000);
  expect(log).toEqual(["waiter at 1000"]);
});

it("rejects a cost that is impossible, or has become so", async () => {
  const limiter = drained();
  track("large", limiter.wait("api", "key", { cost: 8 }));
  track("huge", limiter.wait("api", "key", { cost: 11 }));
  await advance();
  expect(log).toEqual(["huge: cost_exceeds_limit"]);
  limiter.setPolicy("api", { limit: 5, window: "10s" });
  await advance();
  expect(log[1]).toBe("large: cost_exceeds_limit");
});

it("rejects on close, and on bad options", async () => {
  const limiter = drained();
  track("signal", limiter.wait("api", "key", { signal: new AbortController() }));
  track("option", limiter.wait("api", "key", { timeout: 5 }));
  for (const name of ["a", "b"]) track(name, limiter.wait("api", "key"));
  limiter.close();
  track("c", limiter.wait("api", "key"));
  await advance();
  expect(log.slice(0, 2)).toEqual(["signal: invalid_option", "option: invalid_option"]);
  expect(log.slice(2)).toEqual(["a: closed", "b: closed", "c: closed"]);
  expect(vi.getTimerCount()).toBe(0);
});

it.each([
  ["limited", 86_400_000],
  ["store_error", 1000],
])("asks a remote store 1,000 times a second, of 5,000 keys that get %s", (reason, wait) => {
  const timers = vi.spyOn(globalThis, "setTimeout").mockImplementation(() => undefined);
  const take = () => ({ allowed: false, reason, retryAfterMs: wait });
  const queues = new WaitQueues({ take, largestCost: () => 1, shared: true, remote: true });
  for (let key = 0; key < 5000; key++) queues.wait("api", `${key}`);
  const delays = timers.mock.calls.map(([, ms]) => ms);
  timers.mockRestore();
  expect(delays).toEqual(Array.from({ length: 5000 }, (_, turn) => 1000 + turn));
});

describe("over a store that answers 10 ms later", () => {
  function remote(limiter) {
    const take = ({ policy, key, cost }) => {
      const decision = limiter.check(policy, key, cost);
      return new Promise((resolve) => setTimeout(resolve, 10, decision));
    };
    return new WaitQueues({ take, largestCost: () => 10, shared: false });
  }

  it("on abort, resolves a waiter already charged and rejects one that is not", async () => {
    const queues = remote(drained());
    const controller = new AbortController();
    for (const key of ["fresh", "key"]) {
      track(key, queues.wait("api", key, { signal: controller.signal }));
    }
    controller.abort("gone");
    await advance(10);
    expect([log, vi.getTimerCount()]).toEqual([["fresh at 10", "key: gone"], 0]);
  });

  it("keeps order, and loses no wake-up", async () => {
    const limiter = drained();
    const queues = remote(limiter);
    for (const name of ["a", "b"]) track(name, queues.wait("api", "key"));
    limiter.reset("api", "key");
    queues.wake("api", "key");
    await advance(30);
    expect(log).toEqual(["a at 20", "b at 30"]);
  });
});
