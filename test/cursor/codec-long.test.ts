// No row blocks a list: long values and MySQL's zero dates make tokens too.

import { createHash } from "node:crypto";
import { deflateRawSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { defineCursor } from "../../ts/cursor/index.ts";
import { failureOf } from "../support/failure.ts";
import { digest, unsealedToken, varint } from "./codec-reference.ts";

const secret = Buffer.alloc(32, 1);
const id = { name: "id", type: "integer" };
const keys = [{ name: "title", type: "text" }, id];
const layout = '[["title","text","asc",null],["id","integer","asc",null]]';
const noise = (outputLength) => createHash("shake128", { outputLength }).digest();
const string = (bytes) => Buffer.concat([varint(bytes.length), bytes]);
const codeOf = (cursor, ...call) => failureOf(() => cursor.decode(...call)).code;

describe.each([
  ["unsealed", {}],
  ["sealed", { secret }],
])("a long value, %s", (_, options) => {
  const cursor = defineCursor({ keys, ...options });
  const row = { title: "a long title ".repeat(1000), id: 9 };

  it.each([13_000, 32_766, 32_767, 32_768, 55_296, 65_535, 1_000_000])("of %i units", (length) => {
    const title = "\u{1f600}".padEnd(length, "限x");
    expect(cursor.decode(cursor.encode({ title, id: 9 }))).toEqual({ title, id: 9 });
  });

  it("ends a page with a token that fits a URL", () => {
    const { nextCursor } = cursor.toPage([row, { ...row, id: 10 }], { limit: 1 });
    expect(nextCursor).toMatch(/^[\w-]{1,300}$/);
    const { params } = cursor.toSql({ dialect: "postgres", after: nextCursor, limit: 1 });
    expect(params).toContain(row.title);
  });

  it("is bound to its scope and name, and refused when changed or cut", () => {
    const token = cursor.encode(row, { scope: 1 });
    expect(codeOf(cursor, token, { scope: 2 })).toBe("cursor_mismatch");
    const named = defineCursor({ keys, name: "other", ...options });
    expect(codeOf(named, token, { scope: 1 })).toBe("cursor_mismatch");
    expect(codeOf(cursor, token.slice(1), { scope: 1 })).toBe("cursor_mismatch");
    for (let at = 0; at < token.length; at++) {
      const changed = token.slice(0, at) + (token[at] === "A" ? "B" : "A") + token.slice(at + 1);
      expect(codeOf(cursor, changed, { scope: 1 })).toMatch(/^cursor_/);
      expect(codeOf(cursor, token.slice(0, at), { scope: 1 })).toBe("cursor_malformed");
    }
  });
});

it("takes 4 MiB that do not compress, and says what to do past that", () => {
  const cursor = defineCursor({ keys: [{ name: "blob", type: "bytes" }], secret });
  // The format, two sizes, the binding and the check take the rest.
  const blob = noise(4 * 2 ** 20 - 21);
  expect(blob.equals(cursor.decode(cursor.encode({ blob })).blob)).toBe(true);
  expect(failureOf(() => cursor.encode({ blob: Buffer.alloc(blob.length + 1) }))).toMatchObject({
    code: "invalid_key_value",
    message: expect.stringMatching(/Sort by a prefix/),
  });
  expect(codeOf(cursor, "_".repeat(6_000_001))).toBe("cursor_too_long");
});

it("lets a long token expire, and wants it sealed", () => {
  const row = { title: "x".repeat(13_000), id: 9 };
  const at = (ms) => defineCursor({ keys, secret, expiresIn: 10, clock: () => ms });
  expect(at(9).decode(at(0).encode(row))).toEqual(row);
  expect(codeOf(at(10), at(0).encode(row))).toBe("cursor_expired");
  expect(codeOf(at(0), defineCursor({ keys }).encode(row))).toBe("cursor_invalid");
});

describe("a long token written from the specification", () => {
  const cursor = defineCursor({ keys });
  const wrap = (bytes) => `_${unsealedToken(digest(`${layout}_`, ""), [string(bytes)])}`;
  const deflated = (length) => {
    const inner = unsealedToken(digest(layout, ""), [string(Buffer.alloc(length, "x")), varint(2)]);
    return deflateRawSync(Buffer.from(inner, "base64url"));
  };

  it("is what encode writes", () => {
    expect(cursor.encode({ title: "x".repeat(13_000), id: 1 })).toBe(wrap(deflated(13_000)));
  });

  it("is malformed if it does not inflate to a token within the limit", () => {
    const bad = [Buffer.of(), Buffer.of(7), deflateRawSync("no token"), deflated(4 * 2 ** 20)];
    for (const bytes of bad) expect(codeOf(cursor, wrap(bytes))).toBe("cursor_malformed");
  });
});

describe("a zero date", () => {
  const tokenFor = (type, digits, ns) =>
    unsealedToken(digest(`[["at","${type}","asc",null]]`, ""), [
      varint(2n ** 88n + digits * 86_400_000_000_000n + ns),
    ]);

  it.each([
    ["date", "0000-00-00", "0000-00-00", 0n, 0n],
    ["date", "2025-00-31", "2025-00-31", 20250031n, 0n],
    ["date", "9999-12-00", "9999-12-00", 99991200n, 0n],
    ["local-timestamp", "0000-00-00 00:00:00.000000", "0000-00-00T00:00:00", 0n, 0n],
    ["timestamp", "0000-00-00 00:00:00", "0000-00-00T00:00:00Z", 0n, 0n],
    ["timestamp", "2025-03-00 00:00:01.5", "2025-03-00T00:00:01.500Z", 20250300n, 1_500_000_000n],
  ])("of type %s: %s", (type, given, text, digits, ns) => {
    const cursor = defineCursor({ keys: [{ name: "at", type }] });
    const token = tokenFor(type, digits, ns);
    expect([cursor.encode({ at: given }), cursor.encode({ at: text })]).toEqual([token, token]);
    expect(cursor.decode(token)).toEqual({ at: text });
  });

  it("has one form only", () => {
    const cursor = defineCursor({ keys: [{ name: "at", type: "date" }] });
    const real = [20250101n, 20251300n, 20250032n, 100000000n, 2n ** 40n];
    for (const token of [...real.map((n) => tokenFor("date", n, 0n)), tokenFor("date", 0n, 1n)]) {
      expect(codeOf(cursor, token)).toBe("cursor_malformed");
    }
  });
});
