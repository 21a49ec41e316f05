// Real engines behind one shape, each set up as docs/cursors.md advises, and a way to page them.

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { PGlite, types } from "@electric-sql/pglite";
import Database from "better-sqlite3";
import { createConnection } from "mysql2/promise";
import { expect } from "vitest";

export const hasMariadb = spawnSync("mariadbd", ["--no-defaults", "--version"]).status === 0;

export async function openPostgres() {
  const asText = (text) => text;
  const parsers = { [types.TIMESTAMPTZ]: asText, [types.TIMESTAMP]: asText, [types.DATE]: asText };
  const database = await PGlite.create({ parsers });
  return {
    dialect: "postgres",
    query: async (sql, params = []) => (await database.query(sql, params)).rows,
    close: () => database.close(),
  };
}

export function openSqlite() {
  const database = new Database(":memory:").defaultSafeIntegers();
  const query = (sql, params = []) => {
    const statement = database.prepare(sql);
    return statement.reader ? statement.all(params) : statement.run(params);
  };
  return { dialect: "sqlite", query, close: () => database.close() };
}

export async function openMariadb() {
  const folder = mkdtempSync(join(tmpdir(), "cresset-"));
  const socketPath = join(folder, "socket");
  const flags = [
    "--no-defaults",
    "--skip-networking",
    "--skip-grant-tables",
    `--datadir=${folder}`,
    `--socket=${socketPath}`,
    `--user=${userInfo().username}`,
    "--character-set-server=utf8mb4",
    "--innodb-log-file-size=8M",
    "--innodb-flush-method=nosync",
  ];
  const server = spawn("mariadbd", flags, { stdio: ["ignore", "ignore", "pipe"] });
  let log = "";
  server.stderr.on("data", (text) => (log += text));
  const ended = once(server, "close");
  const stop = async () => {
    server.kill("SIGKILL");
    await ended;
    rmSync(folder, { recursive: true });
  };
  const connection = await connect(server, socketPath).catch(async (cause) => {
    await stop();
    throw new Error(`MariaDB did not start:\n${log}`, { cause });
  });
  await connection.query("CREATE DATABASE paging");
  await connection.query("USE paging");
  return {
    dialect: "mysql",
    query: async (sql, params = []) => (await connection.execute(sql, params))[0],
    close: () => connection.end().finally(stop),
  };
}

async function connect(server, socketPath) {
  const exact = { dateStrings: true, supportBigNumbers: true, bigNumberStrings: true };
  for (let attempt = 1; ; attempt++) {
    try {
      return await createConnection({ socketPath, user: "root", ...exact });
    } catch (error) {
      if (server.exitCode !== null || attempt === 600) throw error;
      await setTimeout(100);
    }
  }
}

/** Makes the table `t` anew, from rows of SQL literals. */
export async function fill(database, columns, rows) {
  await database.query("DROP TABLE IF EXISTS t");
  await database.query(`CREATE TABLE t (${columns})`);
  await database.query(`INSERT INTO t VALUES ${rows.map((row) => `(${row})`).join(", ")}`);
}

/** One page of `t`. */
export async function pageOf(database, cursor, request, { stored, select = "*" } = {}) {
  const sql = cursor.toSql({ ...request, dialect: database.dialect, stored });
  const tail = `WHERE ${sql.where} ORDER BY ${sql.orderBy} LIMIT ${sql.rowLimit}`;
  return cursor.toPage(
    await database.query(`SELECT ${select} FROM t ${tail}`, sql.params),
    request,
  );
}

/** Pages `t` from the first row on and from the last row back, and expects these ids of both. */
export async function expectWalks(database, cursor, ids, { size = () => 1, ...options } = {}) {
  for (const direction of ["forward", "backward"]) {
    const isForward = direction === "forward";
    const items = [];
    let token = null;
    do {
      const request = { direction, limit: size(), [isForward ? "after" : "before"]: token };
      const page = await pageOf(database, cursor, request, options);
      expect(page.items).not.toHaveLength(0);
      items.splice(isForward ? items.length : 0, 0, ...page.items);
      token = isForward ? page.nextCursor : page.previousCursor;
    } while (token !== null && items.length <= ids.length);
    const message = `${direction} by ${JSON.stringify(cursor.keys)}`;
    expect(
      items.map((row) => String(row.id)),
      message,
    ).toEqual(ids.map(String));
  }
}
