// The tables and the walk that the tests of Kysely and of Knex share.

import { defineCursor } from "cresset/cursor";
import { expect } from "vitest";

export const by = (...keys) => defineCursor({ keys: [...keys, { name: "id", type: "integer" }] });
export const invalid = (words) => ({
  code: "invalid_query",
  message: expect.stringContaining(words),
});

/** By `like_count`, the ids are 4, 2, 5, 1, 3. */
export async function fillPosts(database) {
  const statements = [
    "DROP TABLE IF EXISTS posts",
    "DROP TABLE IF EXISTS authors",
    "CREATE TABLE authors (id INT, name TEXT)",
    "INSERT INTO authors VALUES (1, 'ann'), (2, 'bo')",
    "CREATE TABLE posts (id INT, author_id INT, like_count INT, title TEXT)",
    `INSERT INTO posts VALUES
      (1, 1, 10, 'a?'), (2, 2, 9, ':b'), (3, 1, 11, '??'), (4, 1, 2, '$1'), (5, 2, 9, 'e')`,
  ];
  for (const statement of statements) await database.query(statement);
}

/** Every row, by pages of two. */
export async function walk(paginate, query, cursor) {
  const rows = [];
  let after = null;
  do {
    const page = await paginate(query, cursor, { limit: 2, after });
    rows.push(...page.items);
    after = page.nextCursor;
  } while (after !== null && rows.length < 20);
  return rows;
}

export const idsOf = (rows) => rows.map((row) => row.id);
export const likes = { name: "like_count", type: "integer" };

/** It holds each builder's marks for a parameter. By it, the ids are 1, 3, 2, 4, 5. */
export const marked = {
  name: "marked",
  type: "integer",
  expression: "CASE WHEN title IN ('a?', '??') THEN 0 WHEN title IN (':b', '$1') THEN 1 ELSE 2 END",
};
