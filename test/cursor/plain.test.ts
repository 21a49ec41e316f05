import { expect, it } from "vitest";
import {
  decodeIndexCursor,
  decodeTimeIdCursor,
  encodeIndexCursor,
  encodeTimeIdCursor,
} from "../../ts/cursor/index.ts";
import { failureOf } from "../support/failure.ts";

it.each([
  ["2025-12-09T10:00:00.123456Z", "2025-12-09T10:00:00.123456+00:00"],
  ["2025-12-09T10:00:00.500Z", "2025-12-09T10:00:00.500000+00:00"],
  ["2025-12-09T10:00:00Z", "2025-12-09T10:00:00+00:00"],
  ["1969-12-31T23:59:59.999999999Z", "1969-12-31T23:59:59.999999999+00:00"],
])("writes and reads %s as %s", (time, written) => {
  expect(encodeTimeIdCursor(time, "a|1")).toBe(`${written}|a|1`);
  expect(decodeTimeIdCursor(`${written}|a|1`)).toEqual({ time, id: "a|1" });
});

it.each(["12:00:00+02:00", "10:00:00Z", "10:00:00"])("reads %s as 10:00 in UTC", (time) => {
  expect(decodeTimeIdCursor(`2025-12-09T${time}|a1`).time).toBe("2025-12-09T10:00:00Z");
});

it("takes a Date only where milliseconds are declared", () => {
  const expected = "1970-01-01T00:00:00.001000+00:00|9007199254740993";
  expect(encodeTimeIdCursor(new Date(1), 9007199254740993n, { precision: "ms" })).toBe(expected);
  expect(failureOf(() => encodeTimeIdCursor(new Date(1), 1)).message).toMatch(
    /lost any digits.*::text/,
  );
});

it("names a plus that a URL turned into a space", () => {
  const text = new URLSearchParams("c=2025-12-09T10:00:00+00:00|a1").get("c");
  expect(failureOf(() => decodeTimeIdCursor(text)).message).toContain("%2B");
});

it("writes and reads an index", () => {
  expect(encodeIndexCursor(42, "a|1")).toBe("42|a|1");
  expect(decodeIndexCursor("42|a|1")).toEqual({ index: 42, id: "a|1" });
});

it.each([
  ...["", "|", "42", "42|", "|a", "1e3|a", " 1|a", "9007199254740993|a", null],
  ...["2025-02-30T10:00:00|a", "2025-12-09T10:00:00Z|"],
])("refuses to read %j", (text) => {
  for (const decode of [decodeIndexCursor, decodeTimeIdCursor]) {
    expect(failureOf(() => decode(text)).code).toBe("cursor_malformed");
  }
});

it("refuses to write what it could not read", () => {
  const long = "x".repeat(16_383);
  for (const encode of [
    () => encodeIndexCursor(2 ** 53, "a"),
    () => encodeIndexCursor(1, 2 ** 53),
    () => encodeIndexCursor(1, ""),
    () => encodeIndexCursor(1, long),
    () => encodeTimeIdCursor("2025-02-30T10:00:00", "a"),
    () => encodeTimeIdCursor("2025-12-09T10:00:00", undefined),
  ]) {
    expect(failureOf(encode).code).toBe("invalid_key_value");
  }
  expect(failureOf(() => decodeIndexCursor(`1|${long}`)).code).toBe("cursor_too_long");
});
