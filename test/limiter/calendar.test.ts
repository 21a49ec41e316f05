import { describe, expect, it } from "vitest";
import { Calendar } from "../../ts/limiter/calendar.ts";
import { failureOf } from "../support/failure.ts";
import { limiterOf } from "./calls-fixture.ts";

/** Zone, unit, start and end, from Python's zoneinfo over the system's tz database. */
const periods = `
UTC month 2024-02-01T00:00Z 2024-03-01T00:00Z
UTC month 2100-02-01T00:00Z 2100-03-01T00:00Z
UTC month 2025-12-01T00:00Z 2026-01-01T00:00Z
UTC week 2024-12-30T00:00Z 2025-01-06T00:00Z
Europe/Berlin day 2024-03-30T23:00Z 2024-03-31T22:00Z
Europe/Berlin day 2024-10-26T22:00Z 2024-10-27T23:00Z
Europe/Berlin week 2024-03-24T23:00Z 2024-03-31T22:00Z
Europe/Berlin month 2024-09-30T22:00Z 2024-10-31T23:00Z
America/New_York month 2023-02-01T05:00Z 2023-03-01T05:00Z
America/Sao_Paulo day 2018-11-04T03:00Z 2018-11-05T02:00Z
America/Sao_Paulo day 2019-02-16T02:00Z 2019-02-17T03:00Z
America/Havana day 2023-11-05T04:00Z 2023-11-06T05:00Z
America/Asuncion month 2023-10-01T04:00Z 2023-11-01T03:00Z
America/St_Johns day 2010-11-06T02:30Z 2010-11-07T02:30Z
America/St_Johns day 2010-11-07T02:30Z 2010-11-08T03:30Z
America/St_Johns month 2009-11-01T02:30Z 2009-12-01T03:30Z
Australia/Lord_Howe day 2024-04-06T13:00Z 2024-04-07T13:30Z
Asia/Kathmandu week 2024-02-25T18:15Z 2024-03-03T18:15Z
Pacific/Apia day 2011-12-29T10:00Z 2011-12-30T10:00Z
Pacific/Apia week 2011-12-26T10:00Z 2012-01-01T10:00Z
Pacific/Kiritimati month 2024-03-31T10:00Z 2024-04-30T10:00Z
Etc/GMT+12 day 2024-02-29T12:00Z 2024-03-01T12:00Z
`
  .trim()
  .split("\n")
  .map((line) => line.split(" "));

function clocked(policy, start) {
  const time = { nowMs: Date.parse(start) };
  return { time, limiter: limiterOf({ quota: policy }, { clock: () => time.nowMs }) };
}

describe.each(periods)("%s, the %s from %s to %s", (timeZone, unit, start, end) => {
  const [startMs, endMs] = [Date.parse(start), Date.parse(end)];

  it("holds every instant between them, and none outside", () => {
    const at = (timeMs) => new Calendar(unit, timeZone).periodAt(timeMs);
    for (const offsetMs of [0, 90_000, 3_000_000, 5_400_000]) {
      expect(at(startMs + offsetMs)).toEqual({ startMs, endMs });
      expect(at(endMs - 1 - offsetMs)).toEqual({ startMs, endMs });
    }
    expect([at(startMs - 1).endMs, at(endMs).startMs]).toEqual([startMs, endMs]);
  });

  it("gives fresh quota at its end, and no sooner", () => {
    const { time, limiter } = clocked({ limit: 2, window: unit, timeZone }, start);
    expect(limiter.check("quota", "early", 2).resetMs).toBe(endMs - startMs);
    time.nowMs = endMs - 1;
    expect(limiter.check("quota", "late").resetMs).toBe(1);
    expect(limiter.check("quota", "early")).toMatchObject({ allowed: false, retryAfterMs: 1 });
    time.nowMs = endMs;
    for (const key of ["early", "late"]) expect(limiter.check("quota", key).used).toBe(1);
  });
});

describe("a calendar window", () => {
  const monthly = { limit: 10, window: "month" };

  it("follows the wall clock", () => {
    const limiter = limiterOf({ quota: monthly }, { clock: undefined });
    const now = new Date();
    const leftMs = Date.UTC(now.getUTCFullYear(), now.getUTCMonth() + 1) - now.getTime();
    expect(Math.abs(limiter.check("quota", "key").resetMs - leftMs)).toBeLessThan(5000);
  });

  it("finds its period after a year without calls, in every kind of call", () => {
    const { time, limiter } = clocked(monthly, "2025-01-10T00:00Z");
    limiter.check("quota", "key", 10);
    time.nowMs = Date.parse("2026-02-28T23:59Z");
    const all = limiter.checkAll([{ policy: "quota", key: "key" }]);
    expect(all).toMatchObject({ used: 1, resetMs: 60_000 });
  });

  it("gives nothing for a clock that steps back across midnight", () => {
    const { time, limiter } = clocked(monthly, "2025-03-01T00:00Z");
    limiter.check("quota", "key", 10);
    time.nowMs -= 5000;
    expect(limiter.check("quota", "key").allowed).toBe(false);
    limiter.setPolicy("quota", limiter.getPolicy("quota"));
    time.nowMs += 10_000;
    expect(limiter.check("quota", "key").allowed).toBe(false);
  });

  it.each([
    [true, 1005],
    [false, 20],
  ])("with countOverage %s, counts a commit of 1,005 as %i", (countOverage, used) => {
    const { limiter } = clocked({ ...monthly, countOverage }, "2025-01-10T00:00Z");
    limiter.reserve("quota", "key", 5).commit(1005);
    expect(limiter.peek("quota", "key")).toMatchObject({ used, remaining: 0 });
  });

  it("refunds nothing to the next month", () => {
    const { time, limiter } = clocked(monthly, "2025-01-31T23:59Z");
    const held = limiter.reserve("quota", "key", 5);
    time.nowMs += 60_000;
    limiter.check("quota", "key", 7);
    held.cancel();
    expect(limiter.peek("quota", "key").used).toBe(7);
  });

  it("keeps usage through a change of zone", () => {
    const { limiter } = clocked(monthly, "2025-01-31T14:00Z");
    limiter.check("quota", "key", 4);
    limiter.setPolicy("quota", { ...limiter.getPolicy("quota"), timeZone: "Asia/Tokyo" });
    expect(limiter.peek("quota", "key")).toMatchObject({ used: 4, resetMs: 3_600_000 });
  });

  it.each([Number.NaN, -1, 2 ** 42, 1e300])("refuses a clock that reads %d", (nowMs) => {
    const { time, limiter } = clocked(monthly, "2025-01-10T00:00Z");
    time.nowMs = nowMs;
    expect(failureOf(() => limiter.check("quota", "key")).code).toBe("invalid_clock");
  });

  it.each([
    [{ timeZone: "Europe/Berlim" }, 'timeZone: expected a zone such as Europe/Berlin, got "Eu'],
    [{ timeZone: "" }, "timeZone"],
    [{ timeZone: 1 }, "timeZone"],
    [{ window: "30d", timeZone: "UTC" }, "beside timeZone"],
    [{ window: "30d", countOverage: true }, "beside countOverage"],
    [{ algorithm: "token-bucket" }, "expected fixed-window"],
    [{ burst: 5 }, "burst"],
    [{ evict: "no" }, "evict: expected true or false"],
  ])("refuses %o", (change, text) => {
    expect(failureOf(() => limiterOf({ quota: { ...monthly, ...change } }))).toMatchObject({
      code: "invalid_policy",
      message: expect.stringContaining(text),
    });
  });
});
