// Compiled by adapter-drizzle.test.ts, and never run.

import type { Cursor } from "cresset/cursor";
import { paginate } from "cresset/drizzle";
import { type BaseSQLiteDatabase, integer, sqliteTable } from "drizzle-orm/sqlite-core";

/** Exact, so that `any` is the same as nothing else. */
type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

const posts = sqliteTable("posts", { at: integer({ mode: "timestamp" }).notNull() });
const users = sqliteTable("users", { id: integer() });
declare const db: BaseSQLiteDatabase<"sync", unknown, { posts: typeof posts }>;
declare const cursor: Cursor;

const page = await paginate(db.select().from(posts).where(undefined), cursor, { limit: 1 });
true satisfies Same<typeof page.items, { at: Date }[]>;

const joined = db.select().from(posts).leftJoin(users, undefined).$dynamic();
const { edges } = await paginate(joined, cursor, { first: 1 });
type Joined = { posts: { at: Date }; users: { id: number | null } | null };
true satisfies Same<(typeof edges)[number]["node"], Joined>;

const relational = db.query.posts.findMany();
// @ts-expect-error A relational query is not a select.
await paginate(relational, cursor, { limit: 1 });
