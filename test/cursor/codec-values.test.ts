import fc from "fast-check";
import { afterEach, describe, expect, it, vi } from "vitest";
import { defineCursor } from "../../ts/cursor/index.ts";
import { failureOf } from "../support/failure.ts";

function roundTrip(type, value, more = {}) {
  const cursor = defineCursor({ keys: [{ name: "key", type, ...more }] });
  return cursor.decode(cursor.encode({ key: value })).key;
}

const uuid = "0193a9d2-7c00-7abc-8def-0123456789ab";

afterEach(() => vi.unstubAllEnvs());

describe("a value comes back whole", () => {
  it.each([
    ["timestamp", "2025-12-09 10:00:00.1234+00", "2025-12-09T10:00:00.123400Z"],
    ["timestamp", "2025-12-09 10:00:00.1231+05:45", "2025-12-09T04:15:00.123100Z"],
    ["timestamp", "2025-12-31 23:30:00.5 -0330", "2026-01-01T03:00:00.500Z"],
    ["timestamp", "2025-12-09t10:00:00.123456789000z", "2025-12-09T10:00:00.123456789Z"],
    ["timestamp", "1969-12-31 23:59:59.999999 UTC", "1969-12-31T23:59:59.999999Z"],
    ["timestamp", "1900-01-01 00:19:32+00:19:32", "1900-01-01T00:00:00Z"],
    ["timestamp", "0044-03-15 12:49:56+00:49:56 BC", "-000043-03-15T12:00:00Z"],
    ["timestamp", "294276-12-31 23:59:59.999999+00", "+294276-12-31T23:59:59.999999Z"],
    ["timestamp", 1_000_000_000_000_000_001n, "2001-09-09T01:46:40.000000001Z"],
    ["timestamp", -1n, "1969-12-31T23:59:59.999999999Z"],
    ["timestamp", "infinity", "infinity"],
    ["local-timestamp", "-infinity", "-infinity"],
    ["local-timestamp", "2025-12-09 10:00:00.000000", "2025-12-09T10:00:00"],
    ["local-timestamp", "0001-02-29 10:00:00 BC", "0000-02-29T10:00:00"],
    ["date", "2000-02-29", "2000-02-29"],
    ["date", "4714-11-24 BC", "-004713-11-24"],
    ["date", "5874897-12-31", "+5874897-12-31"],
    ["integer", "9", 9],
    ["integer", 10n, 10],
    ["integer", -9007199254740991, -9007199254740991],
    ["bigint", "9007199254740993", 9007199254740993n],
    ["bigint", 7, 7n],
    ["bigint", 2n ** 128n - 1n, 2n ** 128n - 1n],
    ["bigint", -(2n ** 127n), -(2n ** 127n)],
    ["decimal", `-${"9".repeat(200)}.10`, `-${"9".repeat(200)}.10`],
    ["decimal", "NaN", "NaN"],
    ["decimal", 10.25, "10.25"],
    ["float", -0, -0],
    ["float", Number.NaN, Number.NaN],
    ["float", -Infinity, -Infinity],
    ["text", "", ""],
    ["text", "\ufeff'; DROP TABLE \0|😀", "\ufeff'; DROP TABLE \0|😀"],
    ["uuid", uuid.toUpperCase(), uuid],
    ["bytes", Uint8Array.of(9, 0, 255, 9).subarray(1, 3), Buffer.of(0, 255)],
    ["bytes", Buffer.alloc(0), Buffer.alloc(0)],
    ["bytes", Buffer.alloc(12_270, 7), Buffer.alloc(12_270, 7)],
    ["boolean", true, true],
    ["boolean", 0, false],
    ["boolean", 1n, true],
  ])("%s, case %#", (type, value, expected) => {
    expect(roundTrip(type, value)).toEqual(expected);
    expect(roundTrip(type, expected)).toEqual(expected);
  });

  it.each([
    ["float", fc.double()],
    ["bigint", fc.bigInt(-(2n ** 127n), 2n ** 128n - 1n)],
    ["text", fc.fullUnicodeString({ maxLength: 2000, size: "max" })],
  ])("any %s", (type, values) => {
    const property = fc.property(values, (value) => Object.is(roundTrip(type, value), value));
    fc.assert(property, { seed: 1 });
  });

  it("any Date, as JavaScript prints it", () => {
    const property = fc.property(fc.date(), (date) => {
      const expected = date.toISOString().replace(".000", "");
      expect(roundTrip("timestamp", date, { precision: "ms" })).toBe(expected);
      expect(roundTrip("timestamp", date.toISOString())).toBe(expected);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it.each(["UTC", "Australia/Sydney", "America/St_Johns"])("with TZ=%s", (zone) => {
    vi.stubEnv("TZ", zone);
    for (const time of ["12:00+02:00", "10:00Z", "10:00"]) {
      expect(roundTrip("timestamp", `2025-12-09T${time}`)).toBe("2025-12-09T10:00:00Z");
    }
    // Sydney's clocks skipped this hour.
    expect(roundTrip("local-timestamp", "2025-10-05 02:30:00")).toBe("2025-10-05T02:30:00");
  });

  it("null, apart from the empty text", () => {
    const id = { name: "id", type: "integer" };
    const cursor = defineCursor({ keys: [{ name: "note", type: "text", nulls: "last" }, id] });
    for (const note of [null, "", "null"]) {
      expect(cursor.decode(cursor.encode({ note, id: 1, other: 2 }))).toEqual({ note, id: 1 });
    }
    expect(failureOf(() => cursor.encode({ id: 1 })).message).toMatch(/^note: the row has no/);
    expect(failureOf(() => cursor.encode(undefined)).code).toBe("invalid_key_value");
  });
});

describe("encode refuses", () => {
  it.each([
    ["timestamp", "2025-02-29 10:00:00", /exist/],
    ["timestamp", "2025-12-09 24:00:00", /exist/],
    ["timestamp", "2025-12-09 10:00:60", /exist/],
    ["timestamp", "0000-00-00 00:00:00+02", /exist/],
    ["timestamp", "2025-00-32 00:00:00", /exist/],
    ["local-timestamp", "0000-00-00 00:00:00Z", /without a zone/],
    ["date", "2025-13-00", /exist/],
    ["date", "0000-00-00 00:00:00", /such as/],
    ["timestamp", "9999999-12-31 23:00:00-05", /exist/],
    ["timestamp", "2025-12-09 10:00:00 EST", /such as/],
    ["timestamp", "2025-12-09 10:00:00.", /such as/],
    ["timestamp", "2025-12-09 10:00:00+02:", /such as/],
    ["timestamp", "2025-12-09 10:00:00.1234567891", /precision, ns/],
    ["timestamp", "1765274400", /such as/],
    ["timestamp", 1765274400000, /nanoseconds/],
    ["timestamp", 2n ** 100n, /nanoseconds/],
    ["timestamp", 2n ** 200n, /nanoseconds/],
    ["timestamp", new Date(0), /^(?!.*precision).*::text.*setTypeParser/],
    ["local-timestamp", "2025-12-09 10:00:00+00", /without a zone/],
    ["date", "1900-02-29", /exist/],
    ["date", "0000-01-01 BC", /exist/],
    ["date", "2025-12-09 10:00:00", /such as/],
    ["date", new Date(0), /time zone/],
    ["integer", 2 ** 53, /safe/],
    ["integer", "9007199254740993", /bigint/],
    ["integer", 1.5, /safe/],
    ["integer", "", /safe/],
    ["bigint", 2 ** 53, /lost digits/],
    ["bigint", 2n ** 128n, /2\^128/],
    ["bigint", -(2n ** 127n) - 1n, /2\^127/],
    ["bigint", "1_000", /integer/],
    ["decimal", 0.1 + 0.2, /15 digits/],
    ["decimal", 1e21, /15 digits/],
    ["decimal", "1,5", /such as/],
    ["float", "1.5", /a number/],
    ["text", 9, /text/],
    ["text", "\ud800", /surrogate/],
    ["text", "x".repeat(2 ** 23 + 1), /fit a cursor.*prefix/],
    ["text", null, /nulls/],
    ["uuid", uuid.replaceAll("-", ""), /hyphens/],
    ["uuid", `${uuid}0`, /UUID/],
    ["uuid", uuid.replace("a", "g"), /UUID/],
    ["bytes", "00ff", /Uint8Array/],
    ["boolean", 2, /0 or 1/],
    ["boolean", -1, /0 or 1/],
  ])("%s, case %#", (type, value, reason) => {
    const { code, message } = failureOf(() => roundTrip(type, value));
    expect(code).toBe("invalid_key_value");
    expect(message).toMatch(/^key: /);
    expect(message).toMatch(reason);
  });

  it.each([
    ["timestamp", "ms", "2025-12-09 10:00:00.1231", /precision, ms/],
    ["timestamp", "us", 1n, /precision, us/],
    ["timestamp", "ms", new Date(Number.NaN), /invalid Date/],
    ["local-timestamp", "ms", new Date(0), /time zone/],
  ])("%s in %s: %s", (type, precision, value, reason) => {
    expect(failureOf(() => roundTrip(type, value, { precision })).message).toMatch(reason);
  });
});
