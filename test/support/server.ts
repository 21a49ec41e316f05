// A real server on a free loopback port.

import { createServer } from "cresset/server";

/**
 * The server, with `logs`, the events so far, and `get` and `post`, which take a path. It has the
 * default limits unless `options` says `limits: false`. The caller closes it.
 */
export async function startServer(paths, options = {}) {
  const logs = [];
  const log = (level, event, fields) => logs.push({ level, event, ...fields });
  const server = await createServer({ paths, port: 0, log, ...options });
  const get = (path, headers = {}) => fetch(server.url + path, { headers });
  const post = (path, body, headers = {}) =>
    fetch(server.url + path, {
      method: "POST",
      headers: { "Content-Type": "application/json", ...headers },
      body: JSON.stringify(body),
    });
  return { ...server, logs, get, post };
}
