// Policies that share a table do not harm each other.

import { Limiter } from "cresset/limiter";
import { describe, expect, onTestFinished, test } from "vitest";
import { scratchFile } from "./file-scratch.ts";

const keys = (prefix: string, count: number): string[] =>
  Array.from({ length: count }, (_, index) => `${prefix} ${index}`);
const login = { limit: 5, window: "15m" };

function open(policies, options = {}) {
  const time = { ms: Date.UTC(2026, 2, 10) };
  const limiter = new Limiter({ policies, capacity: 1000, clock: () => time.ms, ...options });
  onTestFinished(() => limiter.close());
  const admit = (policy: string, all: string[], cost?): string[] =>
    all.filter((key) => limiter.check(policy, key, cost).allowed);
  const usedOf = (policy: string, all: string[], call?): number[] => [
    ...new Set(all.map((key) => limiter.peek(policy, key, call).used)),
  ];
  return { limiter, time, admit, usedOf };
}

describe.each(["memory", "a file"])("in %s", (store) => {
  const place = () => (store === "memory" ? {} : { file: scratchFile() });

  test("200,000 one-time addresses reset none of 1,000 customers' usage", () => {
    const policies = {
      login,
      month: { limit: 100_000, window: "month" },
      rolling: { limit: 100_000, window: "30d" },
    };
    const { limiter, admit, usedOf } = open(policies, { capacity: 10_000, ...place() });
    const customers = keys("customer", 1000);
    for (const policy of ["month", "rolling"]) admit(policy, customers, 40);
    expect(admit("login", keys("address", 200_000))).toHaveLength(200_000);
    for (const policy of ["month", "rolling"]) expect(usedOf(policy, customers)).toEqual([40]);
    const { keys: held, evictions, evictionsByPolicy } = limiter.stats();
    expect(held + evictions).toBe(202_000);
    expect(evictionsByPolicy).toEqual({ login: evictions, month: 0, rolling: 0 });
  });

  test.each([{ window: "month" }, { window: "1h" }])(
    "a table that a flood has filled takes new keys of %o",
    (window) => {
      const { limiter, admit, usedOf } = open({ login, api: { limit: 9, ...window } }, place());
      admit("login", keys("address", 5000));
      const customers = keys("customer", 200);
      expect(admit("api", customers)).toHaveLength(200);
      const { evictions, evictionsByPolicy, keys: held } = limiter.stats();
      expect(held + evictions).toBe(5200);
      expect(usedOf("api", customers)).toEqual([1]);
      expect(evictionsByPolicy).toEqual({ login: evictions, api: 0 });
    },
  );

  test.each([{ window: "day" }, { window: "1d", evict: false }])(
    "a flood under %o is refused, and takes nothing from a small policy",
    (window) => {
      const { limiter, admit, usedOf } = open({ login, api: { limit: 9, ...window } }, place());
      const addresses = admit("login", keys("address", 400));
      const admitted = admit("api", keys("customer", 5000));
      expect(limiter.stats()).toMatchObject({ evictions: 0, tableFull: 5000 - admitted.length });
      expect(admitted.length).toBeLessThan(2000);
      expect([usedOf("api", admitted), usedOf("login", addresses)]).toEqual([[1], [1]]);
    },
  );

  test("a flood of spent keys takes nothing from the policy beside it", () => {
    const policies = { once: { limit: 1, window: "1h" }, api: { limit: 9, window: "1h" } };
    const { limiter, admit, usedOf } = open(policies, place());
    const customers = admit("api", keys("customer", 900));
    admit("once", keys("address", 5000));
    expect([limiter.stats().evictions, usedOf("api", customers)]).toEqual([0, [1]]);
  });

  test("setPolicy forbids and allows the eviction of keys that are there", () => {
    const { limiter, admit } = open({ login }, place());
    admit("login", keys("first", 3000));
    const { evictions } = limiter.stats();
    limiter.setPolicy("login", { ...login, evict: false });
    expect(admit("login", keys("second", 100)).length).toBeLessThan(5);
    expect(limiter.stats().evictions).toBe(evictions);
    limiter.setPolicy("login", login);
    expect(admit("login", keys("third", 100))).toHaveLength(100);
  });

  test.each(["token-bucket", "sliding-window", "fixed-window"])(
    "%s: a key that has spent its own small limit outlasts a flood",
    (algorithm) => {
      const api = { limit: 1_000_000, window: "1h", algorithm };
      const { time, admit } = open({ api }, place());
      const spent = admit("api", keys("small", 100), { cost: 5, limit: 5 });
      time.ms += 60_000;
      admit("api", keys("large", 5000), 1000);
      expect(admit("api", spent, { limit: 5 })).toEqual([]);
    },
  );

  test("a bucket is freed at its own limit's rate, and a day's key at midnight", () => {
    const policies = { api: { limit: 1_000_000, window: "1h" }, day: { limit: 9, window: "day" } };
    const { limiter, time } = open(policies, place());
    const startMs = time.ms;
    const keysAt = (elapsedMs: number): number => {
      time.ms = startMs + elapsedMs;
      return limiter.stats().keys;
    };
    limiter.check("api", "key", { cost: 5, limit: 5 });
    expect(keysAt(3_599_999)).toBe(1);
    limiter.check("day", "key");
    expect([7_200_000, 86_399_999, 86_400_000].map(keysAt)).toEqual([1, 1, 0]);
  });
});

describe("in a file that several have open", () => {
  test("one that does not know a policy still evicts none of its kept keys", () => {
    const file = scratchFile();
    const billing = open({ month: { limit: 99, window: "month" } }, { file });
    const customers = billing.admit("month", keys("customer", 3000), 7);
    open({ login }, { file }).admit("login", keys("address", 1000));
    expect(billing.usedOf("month", customers)).toEqual([7]);
  });

  const algorithms = ["token-bucket", "sliding-window", "fixed-window"];
  test.each(algorithms)(
    "%s: later versions give none of 200 spent keys fresh quota",
    (algorithm) => {
      const file = scratchFile();
      const first = open({ api: { limit: 10, window: "1d", algorithm } }, { file });
      const spent = first.admit("api", keys("spent", 100), 10);
      for (let version = 1; version <= 6; version++) {
        const api = { limit: 10, window: 10 * version, algorithm: algorithms[version % 3] };
        const later = open({ api }, { file });
        // Half are written when the first rule has long left the table.
        if (version === 4) spent.push(...first.admit("api", keys("late", 100), 10));
        later.time.ms += 10_000 * version;
        for (const key of keys(`version ${version}`, 3000)) {
          later.time.ms++;
          later.limiter.check("api", key);
        }
      }
      expect([spent.length, first.usedOf("api", spent)]).toEqual([200, [10]]);
      expect(first.limiter.stats().evictions).toBe(0);
      first.time.ms += 8 * 86_400_000;
      expect(first.limiter.stats().keys).toBe(0);
    },
  );
});
