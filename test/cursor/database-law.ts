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

/** A key's type, its column in PostgreSQL, SQLite and MySQL, and values that are nearly equal. */
const columns = Object.entries({
  instant: ["timestamp", "timestamptz", "TEXT", "DATETIME(6)", times],
  wall: ["local-timestamp", "timestamp", "TEXT", "DATETIME(6)", times],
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
  label: [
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

const storedInSqlite = {
  instant: "YYYY-MM-DD HH:MM:SS.SSSSSS",
  wall: "YYYY-MM-DD HH:MM:SS.SSSSSS",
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
const trial = fc.record({
  keys: fc.uniqueArray(key, { minLength: 1, maxLength: 3, selector: (key) => key.column.name }),
  idOrder: orders,
  picks: fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat()), { minLength: 8, maxLength: 20 }),
  sizes: fc.infiniteStream(fc.integer({ min: 1, max: 4 })),
  ends: fc.tuple(fc.nat(), fc.nat()),
});

export function checkLaw(database, numRuns) {
  const seed = Number(process.env.CRESSET_SEED ?? 1);
  const property = fc.asyncProperty(trial, (drawn) => checkTrial(database, drawn));
  return fc.assert(property, { seed, numRuns, endOnFailure: true });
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

function cell({ column, nulls }, pick, dialect) {
  const values = nulls === undefined ? column.values : [...column.values, "NULL", "NULL"];
  const value = String(values[pick % values.length]);
  return dialect === "postgres" ? value.replace(/^x'/, "'\\x") : value;
}

function definitionOf({ column: { name, type }, order, nulls, isExpression }) {
  return {
    name,
    type,
    order,
    nulls,
    expression: isExpression ? `COALESCE(${name}, NULL)` : undefined,
  };
}

/** Written apart from the code under test, in SQL that all three engines read. */
function sortOf({ column: { name }, order, nulls, isExpression }) {
  const sql = isExpression ? `COALESCE(${name}, NULL)` : name;
  return `CASE WHEN ${name} IS NULL THEN ${nulls === "first" ? -1 : 1} ELSE 0 END, ${sql} ${order}`;
}

function uuidOf(digit) {
  return [8, 4, 4, 4, 12].map((length) => digit.repeat(length)).join("-");
}
