// What leases do on every store. `open` makes a limiter from its options, for the running test.

import { describe, expect, test } from "vitest";

export function leaseSuite(name, open) {
  describe(name, () => {
    for (const facts of [holding, waiting, extremes]) facts((policy) => begin(open, policy));
  });
}

function begin(open, policy = {}) {
  const time = { now: 1_000_000 };
  const policies = {
    jobs: { concurrency: 2, lease: 1000, ...policy },
    api: { limit: 5, window: "1m" },
  };
  const limiter = open({ policies, clock: () => time.now });
  const take = (limit?) => limiter.acquire("jobs", "key", { limit });
  const used = async () => (await limiter.peek("jobs", "key")).used;
  return { limiter, time, take, used };
}

function holding(start) {
  test("a lease is held until it expires, and a denial says for how long", async () => {
    const { time, take } = start();
    expect(await take()).toMatchObject({ allowed: true, used: 1, remaining: 1, resetMs: 1000 });
    time.now += 300;
    await take();
    time.now += 699;
    const denial = { reason: "limited", limit: 2, used: 2, retryAfterMs: 1, resetMs: 301 };
    expect(await take()).toMatchObject(denial);
    time.now += 1;
    expect(await take()).toMatchObject({ allowed: true, used: 2, remaining: 0 });
  });

  test("a stale holder neither releases nor renews the next one's slot", async () => {
    const { limiter, time, take, used } = start({ concurrency: 1 });
    const expired = await take();
    time.now += 1000;
    expect(await expired.renew()).toBe(false);
    const released = await take();
    await released.release();
    const reset = await take();
    await limiter.reset("jobs", "key");
    const [holder, denied] = [await take(), await take()];
    for (const stale of [expired, released, reset, denied]) {
      expect(await stale.renew()).toBe(false);
      await stale.release();
    }
    expect([await used(), await holder.renew()]).toEqual([1, true]);
  });

  test("a renewal starts the lease again, by the policy in force", async () => {
    const { limiter, time, take } = start();
    const lease = await take();
    time.now += 999;
    limiter.setPolicy("jobs", { concurrency: 1, lease: 5000 });
    expect(await lease.renew()).toBe(true);
    time.now += 4000;
    expect(await take()).toMatchObject({ reason: "limited", retryAfterMs: 1000 });
  });

  test("a lower limit ends no lease, and waits until enough have gone", async () => {
    const { time, take } = start();
    const leases = [];
    for (; leases.length < 5; time.now += 10) leases.push(await take("5"));
    await leases[0].release();
    expect(await take()).toMatchObject({ used: 4, remaining: 0, retryAfterMs: 980, resetMs: 990 });
    expect(await take("unlimited")).toMatchObject({ allowed: true, limit: Infinity, used: 5 });
    const closed = { reason: "cost_exceeds_limit", limit: 0, retryAfterMs: Infinity, used: 5 };
    expect(await take("closed")).toMatchObject(closed);
  });
}

function waiting(start) {
  test("a shadow policy allows all, and counts as if it did not", async () => {
    const { limiter, take, used } = start({ concurrency: 1, shadow: true });
    await take();
    const extra = await limiter.acquireWhenFree("jobs", "key");
    expect(extra).toMatchObject({ allowed: true, shadowReason: "limited", used: 1 });
    expect(await extra.renew()).toBe(true);
    await extra.release();
    expect(await used()).toBe(1);
    expect(limiter.policyCounts()[0]).toMatchObject({ allowed: 2, denied: 0, shadowDenied: 1 });
  });

  test("waiters get slots in order, and one that gives up takes none", async () => {
    const { limiter, take, used } = start({ concurrency: 1 });
    const holder = await take();
    const [order, leaving] = [[], new AbortController()];
    const waiters = [undefined, leaving.signal, undefined].map(async (signal, index) => {
      const lease = await limiter.acquireWhenFree("jobs", "key", { signal });
      order.push(index);
      await lease.release();
    });
    expect(limiter.stats().waiting).toBe(3);
    leaving.abort(new Error("left"));
    await expect(waiters[1]).rejects.toThrow("left");
    await holder.release();
    await Promise.all([waiters[0], waiters[2]]);
    expect([order, await used()]).toEqual([[0, 2], 0]);
    expect(limiter.stats()).toMatchObject({ allowed: 3, denied: 0, waiting: 0 });
  });

  test("closing rejects the waiters, and a later release is harmless", async () => {
    const { limiter, take } = start({ concurrency: 1 });
    const holder = await take();
    const waiter = limiter.acquireWhenFree("jobs", "key");
    limiter.close();
    await expect(waiter).rejects.toMatchObject({ code: "closed" });
    await holder.release();
    await expect(async () => take()).rejects.toMatchObject({ code: "closed" });
  });
}

function extremes(start) {
  test("bad input is refused, and takes nothing", async () => {
    const { limiter, take, used } = start();
    for (const [code, call] of [
      ["invalid_limit", () => take(0)],
      ["invalid_limit", () => take(10_001)],
      ["invalid_limit", () => limiter.acquireWhenFree("jobs", "key", { limit: 10_001 })],
      ["cost_exceeds_limit", () => limiter.acquireWhenFree("jobs", "key", { limit: "closed" })],
      ["invalid_option", () => limiter.acquire("jobs", "key", { cost: 2 })],
      ["invalid_option", () => limiter.acquireWhenFree("jobs", "key", { cost: 2 })],
      ["invalid_key", () => limiter.acquire("jobs", undefined)],
      ["invalid_policy", () => limiter.acquire("api", "key")],
      ["invalid_policy", () => limiter.acquireWhenFree("api", "key")],
      ["invalid_policy", () => limiter.check("jobs", "key")],
      ["unknown_policy", () => limiter.acquire("other", "key")],
    ]) {
      await expect(async () => call()).rejects.toMatchObject({ code });
    }
    expect(await used()).toBe(0);
  });

  test("600 holders of one key are each counted", async () => {
    const { take, used } = start({ concurrency: 600 });
    const leases = await Promise.all(Array.from({ length: 610 }, () => take()));
    expect(leases.filter(({ allowed }) => allowed)).toHaveLength(600);
    await Promise.all(leases.slice(0, 599).map((lease) => lease.release()));
    expect(await used()).toBe(1);
  });
}
