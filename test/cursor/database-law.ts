// The law of paging: any walk gives exactly the rows of the unpaged query, in its order.

import { defineCursor } from "cresset/cursor";
import fc from "fast-check";
import { expect } from "vitest";
import { expectWalks, fill, pageOf } from "./database.ts";

const quoted = (...texts) => texts.map((text) => `'${text}'`);
const times = quoted(
  "1969-12-31 23:59:59.999999",
  "2025-10-05 02:30:00.000000",
  "2025-12-09 10:00:00.123100",
  "2025-12-09 10:00:00.123101",
);

const milliseconds = quoted(
  "1969-12-31 23:59:59.999",
  "1970-01-01 00:00:00.000",
  "9999-12-31 12:00:00.001",
);

/** A key's type, its column in PostgreSQL, SQLite and MySQL, and values that are nearly equal. */
export const columns = Object.entries({
  instant: ["timestamp", "timestamptz", "TEXT", "DATETIME(6)", times],
  wall: ["local-timestamp", "timestamp", "TEXT", "DATETIME(6)", times],
  milli: ["timestamp", "timestamptz(3)", "TEXT", "DATETIME(3)", milliseconds],
  day: ["date", "date", "TEXT", "DATE", quoted("1969-12-31", "2024-02-29", "2024-03-01")],
  small: ["integer", "int", "INTEGER", "INT", [-1, 9, 10]],
  large: ["bigint", "bigint", "INTEGER", "BIGINT", [-(2n ** 63n), 2n ** 53n, 2n ** 53n + 1n]],
  huge: [
    "bigint",
    "numeric(39)",
    "TEXT",
    "DECIMAL(39)",
    quoted(2n ** 128n - 1n, 2n ** 128n - 2n, 9),
  ],
  price: [
    "decimal",
    "numeric",
    "NUMERIC",
    "DECIMAL(40,20)",
    ["-0.5", 10, "0.1", "0.10000000000000000001"],
  ],
  single: ["float", "real", "REAL", "FLOAT", [0.1, 0.3, 0.30000004, -1e30]],
  wide: ["float", "float8", "REAL", "DOUBLE", [0.3, 0.1 + 0.2, 1e-300]],
  title: [
    "text",
    "text",
    "TEXT COLLATE NOCASE",
    "VARCHAR(9)",
    quoted("", "a", "A", "a ", "é", "😀"),
  ],
  tag: ["uuid", "uuid", "TEXT", "CHAR(36)", quoted(...["0", "a", "f"].map(uuidOf))],
  raw: ["bytes", "bytea", "BLOB", "VARBINARY(9)", ["x''", "x'00'", "x'0000'", "x'ff'"]],
  flag: ["boolean", "boolean", "INTEGER", "BOOLEAN", ["TRUE", "FALSE"]],
}).map(([name, [type, postgres, sqlite, mysql, values]]) => {
  return { name, type, postgres, sqlite, mysql, values };
});

export const storedInSqlite = {
  instant: "YYYY-MM-DD HH:MM:SS.SSSSSS",
  wall: "YYYY-MM-DD HH:MM:SS.SSSSSS",
  milli: "YYYY-MM-DD HH:MM:SS.SSS",
  price: "number",
  huge: "text",
};

const orders = fc.constantFrom("asc", "desc");
const key = fc.record({
  column: fc.constantFrom(...columns),
  order: orders,
  nulls: fc.constantFrom(undefined, "first", "last"),
  isExpression: fc.boolean(),
});
export const draws = {
  keys: fc.uniqueArray(key, { minLength: 1, maxLength: 3, selector: (key) => key.column.name }),
  idOrder: orders,
  sizes: fc.infiniteStream(fc.integer({ min: 1, max: 4 })),
  ends: fc.tuple(fc.nat(), fc.nat()),
};
const trial = fc.record({
  ...draws,
  picks: fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat()), { minLength: 8, maxLength: 20 }),
});

export function checkLaw(database, numRuns) {
  const seed = Number(process.env.CRESSET_SEED ?? 1);
  const property = fc.asyncProperty(trial, (drawn) => checkTrial(database, drawn));
  return fc.assert(property, { seed, numRuns, endOnFailure: true });
}

const years = ["-9999999", "-271821", "-004713", "0000", "9999", "+010000", "+294277", "+9999999"];
const moments = [...years.map((year) => `${year}-12-31T23:59:59.999999`), "infinity"];
const extremes = {
  timestamp: [...moments, "2025-12-09T10:00:00.000000001"],
  "local-timestamp": moments,
  date: moments.map((moment) => moment.split("T")[0]),
  integer: [Number.MIN_SAFE_INTEGER, 2 ** 31],
  bigint: [-(2n ** 127n), 2n ** 63n, 2n ** 128n - 1n],
  decimal: ["NaN", "1e131071", "1e131072", "0e-16384", "1E9999999999", "+.5", "0".repeat(12_000)],
  float: [Number.NaN, Number.NEGATIVE_INFINITY, Number.MAX_VALUE, Number.MIN_VALUE, 1e-40],
  text: ["\0", "\u{10ffff}", "x".repeat(12_000)],
};

/** Whatever a client writes into an unsealed token, no query fails on it. */
export async function checkExtremes(database) {
  const { dialect } = database;
  for (const column of columns) {
    const { name, type } = column;
    const stored = dialect === "sqlite" ? { [name]: storedInSqlite[name] } : undefined;
    await fill(database, `${name} ${column[dialect]}`, [cell({ column }, 0, dialect)]);
    const cursor = defineCursor({ keys: [{ name, type }] });
    for (const value of extremes[type] ?? []) {
      const request = { after: cursor.encode({ [name]: value }), limit: 1 };
      const outcome = await pageOf(database, cursor, request, { stored }).then(
        () => "a page",
        (error) => (error.code === "cursor_malformed" ? error.code : error.message),
      );
      expect(["a page", "cursor_malformed"], `${name}: ${value}`).toContain(outcome);
    }
  }
}

async function checkTrial(database, { keys, idOrder, picks, sizes, ends }) {
  const { dialect } = database;
  const declared = keys.map(({ column }) => `${column.name} ${column[dialect]}`);
  const rows = picks.map((pick, id) => [
    ...keys.map((key, at) => cell(key, pick[at], dialect)),
    id,
  ]);
  await fill(database, `${declared}, id INTEGER PRIMARY KEY`, rows);
  const cursor = defineCursor({
    keys: [...keys.map(definitionOf), { name: "id", type: "integer", order: idOrder }],
  });
  const unpaged = await database.query(
    `SELECT * FROM t ORDER BY ${keys.map(sortOf)}, id ${idOrder}`,
  );
  const ids = unpaged.map((row) => row.id);
  const forms = keys.map(({ column }) => [column.name, storedInSqlite[column.name]]);
  const stored = dialect === "sqlite" ? Object.fromEntries(forms) : undefined;
  await expectWalks(database, cursor, ids, { stored, size: () => sizes.next().value });

  const [from, to] = ends.map((end) => end % ids.length);
  const range = {
    after: cursor.encode(unpaged[from]),
    before: cursor.encode(unpaged[to]),
    limit: 3,
  };
  const between = unpaged.slice(from + 1, to);
  const head = await pageOf(database, cursor, range, { stored });
  const tail = await pageOf(database, cursor, { ...range, direction: "backward" }, { stored });
  expect([head.items, tail.items]).toEqual([between.slice(0, 3), between.slice(-3)]);
}

export function cell({ column, nulls }, pick, dialect) {
  const values = nulls === undefined ? column.values : [...column.values, "NULL", "NULL"];
  const value = String(values[pick % values.length]);
  return dialect === "postgres" ? value.replace(/^x'/, "'\\x") : value;
}

export function definitionOf({ column: { name, type }, order, nulls, isExpression }) {
  return {
    name,
    type,
    order,
    nulls,
    precision: name.startsWith("milli") ? "ms" : undefined,
    expression: isExpression ? `COALESCE(${name}, NULL)` : undefined,
  };
}

/** Written apart from the code under test, in SQL that all three engines read. */
export function sortOf({ column: { name }, order, nulls, isExpression }) {
  const sql = isExpression ? `COALESCE(${name}, NULL)` : name;
  return `CASE WHEN ${name} IS NULL THEN ${nulls === "first" ? -1 : 1} ELSE 0 END, ${sql} ${order}`;
}

function uuidOf(digit) {
  return [8, 4, 4, 4, 12].map((length) => digit.repeat(length)).join("-");
}
