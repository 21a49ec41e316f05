import { Limiter } from "cresset/limiter";
import { beforeEach, expect, it, vi } from "vitest";
import { failureOf } from "../support/failure.ts";
import { limiterOf, tenAMinute } from "./calls-fixture.ts";

let limiter: Limiter;
const used = (key = "key") => limiter.peek("api", key).used;

beforeEach(() => {
  vi.useFakeTimers();
  limiter = limiterOf({ api: tenAMinute });
});

it.each([
  ["commit", undefined, 7],
  ["commit", 4, 5],
  ["commit", 0, 1],
  ["commit", 12, 13],
  ["cancel", undefined, 1],
])("%s(%o) of 6, on top of 1, leaves %d for good", (call, actualCost, expected) => {
  limiter.check("api", "key");
  const held = limiter.reserve("api", "key", 6);
  expect(held).toMatchObject({ allowed: true, remaining: 3 });
  held[call](actualCost);
  held.commit(2);
  held.cancel();
  expect(used()).toBe(expected);
});

it("does nothing after a denial", () => {
  limiter.check("api", "key", 8);
  limiter.reserve("api", "key", 5).cancel();
  limiter.reserve("api", "key", 5).commit(9);
  expect(used()).toBe(8);
});

it("stays open after a bad cost", () => {
  const held = limiter.reserve("api", "key", 6);
  for (const cost of [-1, null, Number.NaN]) {
    expect(failureOf(() => held.commit(cost)).code).toBe("invalid_cost");
  }
  held.commit(2);
  expect(used()).toBe(2);
});

it("gives nothing to a later window", () => {
  const one = limiter.reserve("api", "key", 3);
  const all = limiter.reserveAll([{ policy: "api", key: "key", cost: 3 }]);
  vi.advanceTimersByTime(61_000);
  limiter.check("api", "key", 9);
  one.cancel();
  all.cancel();
  expect(used()).toBe(9);
});

it("refunds the key that was charged, though its buffer has been reused", () => {
  const key = Buffer.from("a");
  const held = limiter.reserve("api", key, 6);
  key.write("b");
  held.cancel();
  expect(used(Buffer.from("a"))).toBe(0);
});

it("settles each check of reserveAll by its own cost", () => {
  const keys = ["a", "b", "c"];
  const held = limiter.reserveAll(keys.map((key) => ({ policy: "api", key, cost: 5 })));
  for (const costs of [3, [1, 2], [1, 2, -1]]) {
    expect(failureOf(() => held.commit(costs)).code).toBe("invalid_cost");
  }
  expect(keys.map(used)).toEqual([5, 5, 5]);
  held.commit([1, undefined, 8]);
  held.cancel();
  expect(keys.map(used)).toEqual([1, 5, 8]);
});

it("denies none of many keys' overlapping calls in a table whose every slot has been used", () => {
  let second = 0;
  const policies = { tokens: { limit: 100_000, window: "1m" } };
  using aged = new Limiter({ policies, capacity: 400, clock: () => 1000 * second });
  for (; second < 20; second++) {
    for (let key = 0; key < 400; key++) aged.check("tokens", `${second} ${key}`);
  }
  const rounds = [];
  for (; second < 100; second++) {
    for (const held of rounds.at(-5) ?? []) held.commit(200);
    rounds.push(Array.from({ length: 200 }, (_, key) => aged.reserve("tokens", `${key}`, 4000)));
  }
  expect(rounds.flat().filter(({ allowed }) => !allowed).length).toBe(0);
});
