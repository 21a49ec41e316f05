import { parse } from "node:querystring";
import { describe, expect, it } from "vitest";
import { defineCursor } from "../../ts/cursor/index.ts";
import { failureOf } from "../support/failure.ts";

const [secret, newSecret] = [Buffer.alloc(32, 1), Buffer.alloc(32, 2)];
const name = { name: "name", type: "text" };
const id = { name: "id", type: "integer" };
const keys = [name, id];
const row = { name: "a", id: 9 };
const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

const codeOf = (cursor, ...call) => failureOf(() => cursor.decode(...call)).code;

describe.each([
  ["an unsealed token", {}],
  ["a sealed token", { secret }],
])("%s", (_, options) => {
  const cursor = defineCursor({ keys, ...options });
  // One for each number of bits left over in the last character.
  const tokens = ["a", "ab", "abc"].map((text) => cursor.encode({ name: text, id: 9 }));

  it("is refused with any one character changed", () => {
    for (const token of tokens) {
      for (let at = 0; at < token.length; at++) {
        const others = [...`${alphabet}+/= é`.replace(token[at], "")];
        const codes = others.map((c) =>
          codeOf(cursor, token.slice(0, at) + c + token.slice(at + 1)),
        );
        const isBody = at > 2 && at < token.length - 1;
        const expected = isBody ? /^cursor_invalid$/ : /^cursor_(invalid|malformed|version)$/;
        for (const code of new Set(codes.slice(0, 63))) expect(code).toMatch(expected);
        expect(new Set(codes.slice(63))).toEqual(new Set(["cursor_malformed"]));
      }
    }
  });

  it("is malformed when cut anywhere, or lengthened", () => {
    for (const token of tokens) {
      const cut = Array.from(token, (_, length) => token.slice(0, length));
      const longer = ["A", "AAAA", "=", "==", "\n", "\0"].map((end) => token + end);
      for (const bad of [...cut, ...longer]) expect(codeOf(cursor, bad)).toBe("cursor_malformed");
    }
  });

  it("is malformed when it is no token at all", () => {
    for (const bad of [undefined, null, 1, [tokens[0]], "null", "undefined", "eyJpZCI6OX0"]) {
      expect(codeOf(cursor, bad)).toBe("cursor_malformed");
    }
  });

  it("may be 16,384 characters, past which it is compressed", () => {
    const longest = { name: "x".repeat(options.secret ? 12_225 : 12_270), id: 9 };
    const token = cursor.encode(longest);
    expect(token).toHaveLength(16_384);
    expect(cursor.decode(token)).toEqual(longest);
    expect(codeOf(cursor, `${token}A`)).toBe("cursor_too_long");
    const tooLong = { ...longest, name: `${longest.name}x` };
    expect(cursor.encode(tooLong)).toMatch(/^_[\w-]{1,200}$/);
  });

  it.each([
    ["name", [{ ...name, name: "title" }, id]],
    ["type", [name, { ...id, type: "bigint" }]],
    ["direction", [{ ...name, order: "desc" }, id]],
    ["nulls", [{ ...name, nulls: "first" }, id]],
    ["sequence", [id, name]],
    ["count", [name]],
  ])("does not serve keys of another %s", (_, others) => {
    expect(codeOf(defineCursor({ keys: others, ...options }), tokens[0])).toBe("cursor_mismatch");
  });

  it("outlives a renamed column and a default spelled out", () => {
    const same = [{ ...name, column: "title", order: "asc" }, id];
    expect(defineCursor({ keys: same, ...options }).decode(tokens[0])).toEqual(row);
  });

  it("serves its own scope only", () => {
    const scopes = [
      ...[undefined, null, "", "null", 1, "1", 1n, "1n", [], {}, new Set(), new Map(), [1], [[1]]],
      ...[[1, 2], [2, 1], ["1,2"], new Set([1]), new Date(1), Uint8Array.of(1), Number.NaN],
      ...[{ status: "active" }, { status: "done" }, { status: null }, "\ud800", "\ud801"],
    ];
    for (const [index, scope] of scopes.entries()) {
      const token = cursor.encode(row, { scope });
      expect(cursor.decode(token, { scope })).toEqual(row);
      for (const other of scopes.toSpliced(index, 1)) {
        expect(codeOf(cursor, token, { scope: other })).toBe("cursor_mismatch");
      }
    }
  });

  it.each([
    [{ a: 1, b: 2 }, Object.fromEntries(Object.entries({ a: 1, b: 2 }).reverse())],
    [{ a: "1", b: undefined }, parse("a=1")],
    [[{ a: new Set([1, 2]) }], [{ a: new Set([2, 1]) }]],
    [Buffer.of(1), Uint8Array.of(1)],
  ])("takes %o and %o as one scope", (scope, same) => {
    expect(cursor.decode(cursor.encode(row, { scope }), { scope: same })).toEqual(row);
  });
});

describe("a scope", () => {
  const cursor = defineCursor({ keys });
  const cycle = {};
  cycle.self = cycle;

  it.each([
    ["a cycle", cycle],
    ["a function", { filter() {} }],
    ["hidden state", new URLSearchParams("a=1")],
    ["too much text", Array(17).fill("x".repeat(2 ** 20))],
  ])("is refused for %s", (_, scope) => {
    expect(failureOf(() => cursor.encode(row, { scope })).code).toBe("invalid_option");
  });

  it("is refused in place of the options", () => {
    expect(failureOf(() => cursor.encode(row, { status: "active" })).code).toBe("invalid_option");
  });
});

describe("a secret", () => {
  it("hides the values, under a new nonce each time", () => {
    const cursor = defineCursor({ keys, secret });
    const tokens = Array.from({ length: 1000 }, () => cursor.encode({ ...row, name: "private" }));
    expect(new Set(tokens).size).toBe(1000);
    expect(Buffer.from(tokens[0], "base64url").includes("private")).toBe(false);
  });

  it("rotates: the first seals, and all open", () => {
    const secrets = [undefined, secret, [newSecret, secret], newSecret];
    const [none, before, during, after] = secrets.map((secret) => defineCursor({ keys, secret }));
    expect(during.decode(before.encode(row))).toEqual(row);
    expect(after.decode(during.encode(row))).toEqual(row);
    expect(codeOf(after, before.encode(row))).toBe("cursor_invalid");
    expect(codeOf(after, none.encode(row))).toBe("cursor_invalid");
    expect(codeOf(none, after.encode(row))).toBe("cursor_invalid");
  });

  it("lets tokens expire, those from before there was an expiry too", () => {
    let now = 1000.5;
    const cursor = defineCursor({ keys, secret, expiresIn: "15m", clock: () => now });
    const token = cursor.encode(row);
    now = 900_999;
    expect(cursor.decode(token)).toEqual(row);
    now = 901_000;
    expect(codeOf(cursor, token)).toBe("cursor_expired");
    const lasting = defineCursor({ keys, secret });
    expect(codeOf(lasting, token)).toBe("cursor_expired");
    expect(codeOf(cursor, lasting.encode(row))).toBe("cursor_expired");
    now = Number.NaN;
    expect(codeOf(cursor, token)).toBe("invalid_option");
  });

  it("stays out of the error when it is given as text", () => {
    const { code, message } = failureOf(() => defineCursor({ keys, secret: "hunter2" }));
    expect(code).toBe("invalid_option");
    expect(message).not.toContain("hunter2");
  });
});

it.each([
  { keys: [] },
  { keys: [id, id] },
  { keys: Array.from({ length: 33 }, (_, index) => ({ ...id, name: `key${index}` })) },
  { keys: [{ ...id, nulls: "last" }] },
  { keys: [{ ...id, type: "int" }] },
  { keys: [{ ...id, order: "DESC" }] },
  { keys: [{ ...id, direction: "desc" }] },
  { keys: [{ ...id, precision: "ms" }] },
  { keys: [{ ...id, name: "__proto__" }] },
  { keys: [{ ...id, column: [] }] },
  { keys: [{ ...id, column: "a", expression: "b" }] },
  { keys, secret: Buffer.alloc(31) },
  { keys, secret: [] },
  { keys, secret: null },
  { keys, secret: Array(17).fill(secret) },
  { keys, secrets: [secret] },
  { keys, expiresIn: "1h" },
  { keys, secret, expiresIn: 0 },
  { keys, clock: 5 },
])("refuses bad definition %#", (options) => {
  expect(failureOf(() => defineCursor(options)).code).toBe("invalid_option");
});
