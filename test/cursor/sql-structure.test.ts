// The structured form and its renderings, without a server.

import { defineCursor } from "cresset/cursor";
import fc from "fast-check";
import { expect, expectTypeOf, test } from "vitest";

const cursor = defineCursor({
  keys: [
    { name: "due", type: "integer", nulls: "last" },
    { name: "id", type: "bigint" },
  ],
});
const after = cursor.encode({ due: 5, id: 7n });
const postgres = { dialect: "postgres", after, limit: 2 } as const;
const refused = (code) => expect.objectContaining({ code });

test("numbered placeholders are used again, and each ? has its own parameter", () => {
  expect(cursor.toSql(postgres)).toEqual({
    where: '(("due" >= $1 AND ("due" > $1 OR "id" > $2) OR "due" IS NULL))',
    orderBy: '"due" ASC NULLS LAST, "id" ASC',
    params: ["5", "7"],
    rowLimit: 3,
  });
  expect(cursor.toSql({ ...postgres, placeholders: "?" })).toMatchObject({
    where: '(("due" >= ? AND ("due" > ? OR "id" > ?) OR "due" IS NULL))',
    params: ["5", "5", "7"],
  });
});

test("a template is what a tag gets, and the same text is the same array", () => {
  const tag = (strings, ...values) => ({ strings: [...strings], values });
  const { where, orderBy } = cursor.toTemplate(postgres);
  expect(tag(where.strings, ...where.values)).toEqual(
    tag`(("due" >= ${"5"} AND ("due" > ${"5"} OR "id" > ${"7"}) OR "due" IS NULL))`,
  );
  expect(orderBy.strings.raw).toEqual(['"due" ASC NULLS LAST, "id" ASC']);
  const later = cursor.toTemplate({ ...postgres, after: cursor.encode({ due: 6, id: 1n }) });
  expect(later.where.strings).toBe(where.strings);
});

test("a ? in a key is refused beside ? placeholders, and is text in a template", () => {
  const odd = defineCursor({ keys: [{ name: "why?", type: "text" }] });
  const options = { dialect: "postgres", after: odd.encode({ "why?": "?" }) } as const;
  expect(() => odd.toSql({ ...options, placeholders: "?" })).toThrow(refused("invalid_option"));
  expect([...odd.toTemplate(options).where.strings]).toEqual(['("why?" > ', ")"]);
});

test.each(["toSql", "toTemplate", "toStructure"])("%s refuses bad input", (method) => {
  const options = method === "toStructure" ? {} : { dialect: "mysql" };
  const call = (more) => () => cursor[method]({ ...options, ...more });
  expect(call({ after: "" })).toThrow(refused("cursor_malformed"));
  expect(call({ after, scope: 1, seeks: true })).toThrow(refused("cursor_mismatch"));
  expect(call({ seeks: "yes" })).toThrow(refused("invalid_option"));
  expect(call({ placeholders: "$" })).toThrow(refused("invalid_option"));
  expect(() => call({ first: null })().rowLimit).toThrow(refused("invalid_page_size"));
});

test("seeks part the values from the NULLs", () => {
  const seeks = cursor.toSql({ ...postgres, seeks: true });
  expectTypeOf(seeks).toEqualTypeOf<ReturnType<typeof cursor.toSql>[]>();
  expect(seeks.map(({ where }) => where)).toEqual([
    '(("due", "id") > ($1, $2))',
    '("due" IS NULL)',
  ]);
  const inMysql = cursor.toSql({ dialect: "mysql", seeks: true });
  expect(inMysql.map(({ orderBy }) => orderBy)).toEqual(Array(2).fill("`due` ASC, `id` ASC"));
});

const operators = {
  "<": (left, right) => left < right,
  "<=": (left, right) => left <= right,
  "=": (left, right) => left === right,
  "<>": (left, right) => left !== right,
  ">=": (left, right) => left >= right,
  ">": (left, right) => left > right,
};

function holds(condition, row) {
  if (condition.kind === "and") return condition.conditions.every((each) => holds(each, row));
  if (condition.kind === "or") return condition.conditions.some((each) => holds(each, row));
  const value = row[condition.key.name];
  if (condition.kind !== "compare") return (value === null) === (condition.kind === "null");
  return value !== null && operators[condition.operator](value, condition.value);
}

function sorted(rows, sorts) {
  const rank = ({ key, order, nulls }, row) =>
    row[key.name] === null ? { first: -99, last: 99 }[nulls] : row[key.name] * signs[order];
  const signs = { asc: 1, desc: -1 };
  return rows.toSorted((a, b) =>
    sorts.reduce((by, sort) => by || rank(sort, a) - rank(sort, b), 0),
  );
}

test("a structure, whole or in seeks, selects the rows between any two cursors", () => {
  const order = fc.constantFrom("asc", "desc");
  const placing = fc.record({ order, nulls: fc.constantFrom(undefined, "first", "last") });
  const end = fc.option(fc.nat());
  const check = (placings, idOrder, from, to, direction) => {
    const keys = placings.map((each, at) => ({ name: `k${at}`, type: "integer", ...each }));
    const cells = ({ nulls }) => (nulls ? [1, 2, null] : [1, 2]);
    const grid = keys.reduce(
      (rows, key) => rows.flatMap((row) => cells(key).map((v) => ({ ...row, [key.name]: v }))),
      [{}, {}],
    );
    const by = defineCursor({ keys: [...keys, { name: "id", type: "integer", order: idOrder }] });
    const table = grid.map((row, id) => ({ ...row, id }));
    const all = sorted(
      table,
      by.keys.map((key) => ({ ...key, key })),
    );
    const [start, stop] = [from, to].map((at) => (at === null ? null : at % all.length));
    const [after, before] = [start, stop].map((at) => (at === null ? null : by.encode(all[at])));
    const between = all.slice((start ?? -1) + 1, stop ?? all.length);
    const expected = direction === "forward" ? between : between.toReversed();
    const run = ({ where, orderBy }) =>
      sorted(
        table.filter((row) => holds(where, row)),
        orderBy,
      );
    const request = { after, before, direction };
    expect(run(by.toStructure(request))).toEqual(expected);
    expect(by.toStructure({ ...request, seeks: true }).flatMap(run)).toEqual(expected);
  };
  const directions = fc.constantFrom("forward", "backward");
  const placings = fc.array(placing, { maxLength: 3 });
  fc.assert(fc.property(placings, order, end, end, directions, check), { seed: 1, numRuns: 500 });
});
