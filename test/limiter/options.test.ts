import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Limiter } from "cresset/limiter";
import { describe, expect, it, onTestFinished } from "vitest";
import { failureOf } from "../support/failure.ts";
import { limiterOf, tenAMinute } from "./calls-fixture.ts";

const refusalOf = (policy) => failureOf(() => limiterOf({ api: { ...tenAMinute, ...policy } }));

describe("durations", () => {
  it.each([
    [1500, 1500],
    ["250ms", 250],
    ["90s", 90_000],
    ["1 m", 60_000],
    [" 15 Minutes\n", 900_000],
    ["1.1h", 3_960_000],
    ["30d", 2_592_000_000],
    ["2 weeks", 1_209_600_000],
  ])("%j is %d ms", (window, ms) => {
    expect(limiterOf({ api: { limit: 1, window } }).getPolicy("api").window).toBe(ms);
  });

  const numbers = [0, -1, 1.5, Number.NaN, Infinity, 2 ** 36, null, undefined];
  const texts = ["", "60", "0s", "-1s", "1M", "1y", "0.5ms", "1h30m", "796d"];
  it.each([...numbers, ...texts])("%o is no window", (window) => {
    expect(refusalOf({ window })).toMatchObject({
      code: "invalid_policy",
      message: expect.stringContaining('policy "api", window: expected'),
    });
  });
});

describe("policies", () => {
  it.each([0, -1, 0.5, Number.NaN, 2 ** 37, "ten", "0", 0n, undefined])(
    "%o is no limit",
    (limit) => {
      expect(refusalOf({ limit }).message).toContain("limit: expected a whole number from 1 to");
    },
  );

  it.each([
    [{ algorithm: "leaky" }, 'got "leaky"'],
    [{ burst: 5 }, "none for a fixed-window"],
    [{ algorithm: "token-bucket", burst: 0 }, "burst: expected a whole number"],
    [{ algorithm: "token-bucket", limit: 1, window: "365d", burst: 101 }, "100 years"],
    [{ blockFor: -1 }, "blockFor: expected"],
    [{ countDenials: "false" }, "true or false"],
    [{ blockfor: "1h" }, 'unknown option "blockfor"'],
  ])("%j is refused", (policy, message) => {
    expect(refusalOf(policy).message).toContain(message);
  });

  it("works at the stated bounds", () => {
    const limiter = limiterOf({
      ["n".repeat(64)]: { limit: 2 ** 37 - 1, window: 2 ** 36 - 1, blockFor: 2 ** 53 - 1 },
      slow: { limit: 1, window: "365d", burst: 100 },
    });
    expect(limiter.check("n".repeat(64), "key").remaining).toBe(2 ** 37 - 2);
    expect(limiter.check("slow", "key", 100).resetMs).toBe(100 * 365 * 86_400_000);
  });

  it.each(["", "a b", "a:b", 'a"', "a\n", "{a}", "é", "n".repeat(65)])("%j is no name", (name) => {
    expect(failureOf(() => limiterOf({ [name]: tenAMinute })).code).toBe("invalid_policy");
  });

  it("holds 4,096 and no more", () => {
    const names = Array.from({ length: 4096 }, (_, index) => `p${index}`);
    const policies = Object.fromEntries(names.map((name) => [name, tenAMinute]));
    const limiter = limiterOf(policies);
    expect(limiter.check("p4095", "key").remaining).toBe(9);
    expect(failureOf(() => limiter.setPolicy("more", tenAMinute)).code).toBe("too_many_policies");
    expect(failureOf(() => limiter.check("more", "key")).message).toContain("and 4086 more");
    const more = { ...policies, more: tenAMinute };
    expect(failureOf(() => limiterOf(more)).code).toBe("too_many_policies");
  });
});

describe("options", () => {
  it.each([
    { capacity: 0 },
    { capacity: 1e9 + 1 },
    { capacity: "10" },
    { file: "" },
    { file: 3 },
    { clock: 5 },
    { maxWaiting: 0 },
    { policies: undefined },
    { policies: [tenAMinute] },
    { policies: new Map([["api", tenAMinute]]) },
    { capcity: 10 },
  ])("%o is refused", (options) => {
    expect(failureOf(() => limiterOf({}, options)).code).toBe("invalid_option");
  });

  it.each([Number.NaN, -1, undefined, null, "5"])("a clock that reads %o is refused", (now) => {
    const check = () => limiterOf({ api: tenAMinute }, { clock: () => now }).check("api", "key");
    expect(failureOf(check).code).toBe("invalid_clock");
  });

  it("makes the file, named by a URL, only once all else is right", () => {
    const folder = mkdtempSync(join(tmpdir(), "cresset-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const file = pathToFileURL(join(folder, "rate limits.bin"));
    failureOf(() => new Limiter({ file, policies: { api: { limit: 0, window: 1 } } }));
    failureOf(() => new Limiter({ file, policies: {}, maxWaiting: 0 }));
    expect(existsSync(file)).toBe(false);
    new Limiter({ file, policies: {} }).close();
    expect(existsSync(file)).toBe(true);
  });
});
