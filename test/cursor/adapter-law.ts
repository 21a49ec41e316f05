// What every adapter must do, whatever its builder. adapters.test.ts says what `client` is.

import { defineCursor } from "cresset/cursor";
import fc from "fast-check";
import { expect } from "vitest";
import { cell, columns, definitionOf, draws, sortOf, storedInSqlite } from "./database-law.ts";

const seed = Number(process.env.CRESSET_SEED ?? 1);
const tenant = "o'?$1";
const tenantSql = "'o''?$1'";
const ownCondition = `tenant = ${tenantSql} OR shared = 1`;
const idKey = { name: "id", type: "bigint" };
const labelsOf = (rows) => rows.map((row) => row.label);

/** Makes `items` anew with more columns. A row's SQL gives its owner and then their values. */
async function fillItems(database, declared, rows) {
  const own = "id BIGINT PRIMARY KEY, label VARCHAR(9), tenant VARCHAR(9), shared INT";
  const values = rows.map((row, at) => `(${2n ** 53n + BigInt(at)}, 'row ${at}', ${row})`);
  await database.query("DROP TABLE IF EXISTS items");
  await database.query(`CREATE TABLE items (${own}, ${declared})`);
  await database.query(`INSERT INTO items VALUES ${values}`);
}

const instant = columns.find(({ name }) => name === "instant");
const nullableName = (column) => `${column.name}_or_null`;

/** Fills `items` for `checkAdapterLaw`: every type of key, without NULLs and with them. */
export function fillForLaw(database) {
  const { dialect } = database;
  const fields = columns.flatMap((column) => [
    { name: column.name, column },
    { name: nullableName(column), column, nulls: "last" },
  ]);
  const owners = [`${tenantSql}, 0`, "'other', 1", `${tenantSql}, 1`, "'other', 0"];
  const picks = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 20 * fields.length });
  const rows = Array.from({ length: 20 }, (_, at) => [
    owners[at % owners.length],
    ...fields.map((field) => cell(field, picks.pop(), dialect)),
  ]);
  const declared = fields.map(({ name, column }) => `${name} ${column[dialect]}`);
  return fillItems(database, declared, rows);
}

/** Seeded orders of up to three keys and the id. */
export function checkAdapterLaw(database, client, numRuns) {
  const check = (drawn) => checkOrder(database, client, drawn);
  const property = fc.asyncProperty(fc.noBias(fc.record(draws)), check);
  return fc.assert(property, { seed, numRuns, endOnFailure: true });
}

/** Microsecond times, whatever the seed. */
export function checkTimes(database, client, { order, nulls }) {
  const keys = [{ column: instant, order, nulls }];
  const sizes = { next: () => ({ value: 2 }) };
  return checkOrder(database, client, { keys, idOrder: order, sizes, ends: [1, 13] });
}

async function checkOrder(database, client, { keys: drawn, idOrder, sizes, ends }) {
  const keys = drawn.map((key) => {
    const name = key.nulls === undefined ? key.column.name : nullableName(key.column);
    return { ...key, column: { ...key.column, name }, form: storedInSqlite[key.column.name] };
  });
  const cursor = defineCursor({ keys: [...keys.map(definitionOf), { ...idKey, order: idOrder }] });
  const forms = Object.fromEntries(keys.map(({ column, form }) => [column.name, form]));
  const stored = database.dialect === "sqlite" ? forms : undefined;
  const page = (request) =>
    client.paginate(cursor, { ...request, stored, scope: { tenant } }, tenant);
  const labels = await unpaged(database, `${keys.map(sortOf)}, id ${idOrder}`);
  const message = JSON.stringify(cursor.keys);
  await expectPages(page, labels, () => sizes.next().value, message);
  await expectConnections(page, labels, ends, message);
}

async function unpaged(database, order) {
  const sql = `SELECT label FROM items WHERE ${ownCondition} ORDER BY ${order}`;
  return labelsOf(await database.query(sql));
}

/** Each page, on the way there and on the way back, is the next full slice of `labels`. */
async function expectPages(page, labels, size, message) {
  let after = null;
  for (let start = 0; start < labels.length; ) {
    const limit = size();
    const { items, nextCursor } = await page({ limit, after });
    expect(labelsOf(items), `forward by ${message}`).toEqual(labels.slice(start, start + limit));
    expect(Object.keys(items[0]).sort()).toEqual(["id", "instant", "label"]);
    start += limit;
    expect(nextCursor === null, message).toBe(start >= labels.length);
    after = nextCursor;
  }
  let before = null;
  for (let end = labels.length; end > 0; ) {
    const limit = size();
    const { items, previousCursor } = await page({ limit, before, direction: "backward" });
    expect(labelsOf(items), `back by ${message}`).toEqual(labels.slice(0, end).slice(-limit));
    end -= limit;
    expect(previousCursor === null, message).toBe(end <= 0);
    before = previousCursor;
  }
}

/** Every edge has a cursor, and two of them give the rows between, from either end. */
async function expectConnections(page, labels, ends, message) {
  const nodesOf = ({ edges }) => edges.map(({ node }) => node.label);
  const whole = await page({ first: labels.length });
  expect([nodesOf(whole), whole.pageInfo.hasNextPage], message).toEqual([labels, false]);
  expect(Object.keys(whole.edges[0].node).sort()).toEqual(["id", "instant", "label"]);
  const [from, to] = ends.map((end) => end % labels.length);
  const range = { after: whole.edges[from].cursor, before: whole.edges[to].cursor };
  const between = labels.slice(from + 1, to);
  const head = await page({ ...range, first: 4 });
  const tail = await page({ ...range, last: 4 });
  expect([nodesOf(head), nodesOf(tail)], message).toEqual([between.slice(0, 4), between.slice(-4)]);
  const hasMore = between.length > 4;
  expect([head.pageInfo.hasNextPage, tail.pageInfo.hasPreviousPage]).toEqual([hasMore, hasMore]);
}

/** A token that is broken, or is another scope's, is an error and never page one. */
export async function checkBadTokens(client) {
  const cursor = defineCursor({ keys: [idKey] });
  const page = (after, scope) => client.paginate(cursor, { limit: 2, after, scope }, tenant);
  const { nextCursor } = await page(null, "mine");
  await expect(page("", "mine")).rejects.toMatchObject({ code: "cursor_malformed" });
  await expect(page(nextCursor, "theirs")).rejects.toMatchObject({ code: "cursor_mismatch" });
}

/** Pages one row at a time by a column of these SQL values, so that each ends a page. */
export async function checkValues(database, client, { key, column, values }) {
  const declared = `instant ${instant[database.dialect]}, ${key.name} ${column}`;
  const rows = values.map((value) => `${tenantSql}, 0, NULL, ${value}`);
  await fillItems(database, declared, rows);
  for (const order of ["asc", "desc"]) {
    const cursor = defineCursor({ keys: [{ ...key, order }, idKey] });
    const labels = await unpaged(database, `${key.name} ${order}, id`);
    expect(labels).toHaveLength(values.length);
    const page = (request) => client.paginate(cursor, request, tenant);
    await expectPages(page, labels, () => 1, `${key.name} ${order}`);
  }
}

const deepCount = 10_000;
const deepLimit = 20;

/** Fills `items` in PostgreSQL for `checkSeeks`. A third of the scores are NULL. */
export async function fillForSeeks(database) {
  await fillItems(database, "instant timestamptz, score int", [`${tenantSql}, 0, NULL, NULL`]);
  await database.query(`INSERT INTO items SELECT n, n, ${tenantSql}, 0, NULL,
    CASE WHEN n % 3 > 0 THEN n * 7919 % 2500 END FROM generate_series(2, ${deepCount}) n`);
  await database.query("CREATE INDEX ON items (score NULLS FIRST, id)");
  await database.query("CREATE INDEX ON items (score NULLS LAST, id)");
  await database.query("ANALYZE items");
}

/**
 * Pages both ways from deep among the values, deep among the NULLs, and each side of their border.
 * `plansOf` gives the plans of the statements that the server ran during a call.
 */
export async function checkSeeks(database, client, { order, nulls }, plansOf) {
  const score = { name: "score", type: "integer", order, nulls };
  const cursor = defineCursor({ keys: [score, { ...idKey, order }] });
  const rows = await database.query(
    `SELECT id, label, score FROM items ORDER BY score ${order} NULLS ${nulls}, id ${order}`,
  );
  const labels = labelsOf(rows);
  const border = rows.findIndex((row) => (row.score === null) === (nulls === "last"));
  const places = [border >> 1, border - 5, border + 5, (border + deepCount) >> 1];
  for (const at of places) {
    const sides = {
      after: labels.slice(at + 1, at + 1 + deepLimit),
      before: labels.slice(at - deepLimit, at),
    };
    for (const [side, expected] of Object.entries(sides)) {
      const plans = await plansOf(async () => {
        const request = { limit: deepLimit, [side]: cursor.encode(rows[at]) };
        expect(labelsOf((await client.paginate(cursor, request, tenant)).items)).toEqual(expected);
      });
      const message = `${side} row ${at}: ${plans.map((plan) => plan["Query Text"]).join("; ")}`;
      const read = rowsRead(plans.map((plan) => plan.Plan));
      expect(read, message).toBeGreaterThan(deepLimit);
      expect(read, message).toBeLessThanOrEqual(3 * deepLimit);
    }
  }
}

/** The rows that the scans of a table gave or threw away. */
function rowsRead(nodes = []) {
  return nodes.reduce((sum, node) => {
    const removed =
      (node["Rows Removed by Filter"] ?? 0) + (node["Rows Removed by Index Recheck"] ?? 0);
    const own =
      "Relation Name" in node ? (node["Actual Rows"] + removed) * node["Actual Loops"] : 0;
    return sum + own + rowsRead(node.Plans);
  }, 0);
}
