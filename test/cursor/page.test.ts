import { clampPageSize, defineCursor } from "cresset/cursor";
import { expect, test } from "vitest";
import { failureOf } from "../support/failure.ts";

const id = { name: "id", type: "integer" };
const cursor = defineCursor({ keys: [id] });
const rows = (...ids) => ids.map((id) => ({ id }));
const at = (id) => cursor.encode({ id });

test.each([
  ["the first page", {}, [1, 2, 3], [1, 2], null, 2],
  ["a full last page", { after: 2 }, [3, 4], [3, 4], 3, null],
  ["a page back", { before: 5 }, [4, 3, 2], [3, 4], 3, 4],
  ["the last page, backward", { direction: "backward" }, [9, 8, 7], [8, 9], 8, null],
  ["an empty page", { after: 9 }, [], [], null, null],
])("%s", (_, { after, before, direction }, fetched, items, previous, next) => {
  const request = { limit: 2, direction, after: after && at(after), before: before && at(before) };
  expect(cursor.toPage(Object.freeze(rows(...fetched)), request)).toEqual({
    items: rows(...items),
    previousCursor: previous && at(previous),
    nextCursor: next && at(next),
  });
});

test("a connection's last edges are fetched backward and given forward", () => {
  const sql = cursor.toSql({ dialect: "postgres", last: 2, first: null });
  expect(sql).toEqual({ where: "1 = 1", orderBy: '"id" DESC', params: [], rowLimit: 3 });
  expect(cursor.toConnection(rows(9, 8, 7), { last: 2, first: null })).toEqual({
    edges: [8, 9].map((id) => ({ node: { id }, cursor: at(id) })),
    pageInfo: { hasNextPage: false, hasPreviousPage: true, startCursor: at(8), endCursor: at(9) },
  });
});

test("first: 0 tells whether there are rows", () => {
  expect(cursor.toConnection(rows(1), { first: 0 })).toEqual({
    edges: [],
    pageInfo: { hasNextPage: true, hasPreviousPage: false, startCursor: null, endCursor: null },
  });
});

test("a page's token serves its scope in any key order and at any size, and no other", () => {
  const after = cursor.toPage(rows(1, 2), {
    limit: 1,
    scope: { status: "active", b: 2 },
  }).nextCursor;
  const ask = (scope) => cursor.toSql({ dialect: "mysql", after, limit: 50, scope });
  expect(ask({ b: 2, status: "active" }).params).toEqual([1]);
  expect(failureOf(() => ask({ b: 2, status: "done" })).code).toBe("cursor_mismatch");
});

test.each([
  [{ after: "" }, "cursor_malformed"],
  [{ before: "?" }, "cursor_malformed"],
  [{ cursor: "abc" }, "invalid_option"],
  [{ dialect: "oracle" }, "invalid_option"],
  [{ direction: "up" }, "invalid_option"],
  [{ firstParameter: 0 }, "invalid_option"],
  [{ stored: { di: "text" } }, "invalid_option"],
  [{ stored: { id: "text" } }, "invalid_option"],
  [{ limit: 0 }, "invalid_page_size"],
  [{ limit: "1; --" }, "invalid_page_size"],
  [{ first: -1 }, "invalid_page_size"],
  [{ first: 1, last: 1 }, "invalid_page_size"],
])("toSql refuses %j", (options, code) => {
  expect(failureOf(() => cursor.toSql({ dialect: "sqlite", ...options })).code).toBe(code);
});

test.each(["timestamp", "decimal"])("SQLite must be told how it holds a %s", (type) => {
  const typed = defineCursor({ keys: [{ name: "v", type }] });
  expect(failureOf(() => typed.toSql({ dialect: "sqlite" })).message).toContain("stored.v");
});

test.each([
  ["postgres", "timestamp", "2025-12-09T10:00:00.1234567Z"],
  ["mysql", "timestamp", "2025-12-09T10:00:00.1234567Z"],
  ["mysql", "timestamp", "infinity"],
  ["mysql", "decimal", "9".repeat(66)],
  ["sqlite", "bigint", "9223372036854775808"],
  ["sqlite", "float", Number.NaN],
  ["postgres", "timestamp", "-271821-04-20T00:00:00Z"],
  ["postgres", "timestamp", "4714-11-23 23:59:59 BC"],
  ["postgres", "local-timestamp", "294277-01-01 00:00:00"],
  ["postgres", "date", "5874898-01-01"],
  ["postgres", "text", "a\0b"],
  ["postgres", "decimal", "1e131072"],
  ["postgres", "decimal", "1e-16384"],
  ["mysql", "timestamp", "-271821-04-20T00:00:00Z"],
  ["mysql", "date", "10000-01-01"],
  ["mysql", "date", "infinity"],
])("%s is given no %s that it cannot hold: %j", (dialect, type, v) => {
  const typed = defineCursor({ keys: [{ name: "v", type }] });
  const sealed = defineCursor({ keys: typed.keys, secret: Buffer.alloc(32, 7) });
  const codeOf = (each) => failureOf(() => each.toSql({ dialect, after: each.encode({ v }) })).code;
  expect([codeOf(typed), codeOf(sealed)]).toEqual(["cursor_malformed", "invalid_key_value"]);
});

test.each([{}, { first: null, last: null }, { after: at(1) }])(
  "Relay's %j has no LIMIT",
  (args) => {
    const sql = cursor.toSql({ ...args, dialect: "postgres" });
    expect(failureOf(() => `LIMIT ${sql.rowLimit}`).code).toBe("invalid_page_size");
    expect(Object.keys({ ...sql })).toEqual(["where", "orderBy", "params"]);
  },
);

test.each([
  ["the cursor's own row", [2, 3], { after: at(2) }],
  ["a row behind the cursor", [1], { after: at(2) }],
  ["a row past the far cursor", [3, 6], { after: at(2), before: at(5) }],
  ["a row behind the cursor, going back", [7], { before: at(5) }],
  ["rows in the wrong order", [3, 2, 1], {}],
  ["a NULL that the next page would miss", [1, 2, null], {}],
])("a page and a connection refuse %s", (_, ids, range) => {
  const page = failureOf(() => cursor.toPage(rows(...ids), { ...range, limit: 2 }));
  const connection = failureOf(() => cursor.toConnection(rows(...ids), { ...range, first: 2 }));
  expect([page.code, connection.code]).toEqual(["invalid_key_value", "invalid_key_value"]);
});

test("a plain request may leave its limit open", () => {
  expect(cursor.toSql({ dialect: "postgres", limit: undefined }).rowLimit).toBeUndefined();
});

test("a token that expires during its query still gives its page", () => {
  let now = 0;
  const secret = Buffer.alloc(32, 7);
  const brief = defineCursor({ keys: [id], secret, expiresIn: 10, clock: () => now });
  const after = brief.encode({ id: 1 });
  now = 99;
  expect(brief.toPage(rows(2), { after, limit: 1 }).items).toEqual(rows(2));
});

test("a page needs a size, and cannot end between equal rows", () => {
  expect(failureOf(() => cursor.toConnection([], {})).code).toBe("invalid_page_size");
  expect(failureOf(() => cursor.toPage(rows(1, 1), { limit: 1 })).code).toBe("invalid_key_value");
});

test("page sizes are clamped as AIP-158 says", () => {
  const asked = [undefined, null, "", 0, "0", 7, "7", 7n, 101, "9".repeat(400)];
  const served = asked.map((size) => clampPageSize(size, { default: 20, max: 100 }));
  expect(served).toEqual([20, 20, 20, 20, 20, 7, 7, 7, 100, 100]);
  expect([clampPageSize(0), clampPageSize(1e9), clampPageSize(0, { max: 5 })]).toEqual([
    50, 1000, 5,
  ]);
  for (const size of [-1, "-1", 1.5, "ten", Number.NaN, ["1"]]) {
    expect(failureOf(() => clampPageSize(size)).code).toBe("invalid_page_size");
  }
  expect(failureOf(() => clampPageSize(1, { default: 9, max: 5 })).code).toBe("invalid_option");
});
