// A reverse proxy on loopback that puts a server under /beacon, and can answer in its place.

import { once } from "node:events";
import { createServer, request } from "node:http";
import { onTestFinished } from "vitest";

const prefix = "/beacon";

/** `answers` maps the end of a path to `{ status, headers, body }`. */
export async function startProxy(target) {
  const answers = new Map();
  const proxy = createServer((incoming, outgoing) => {
    const { url, headers } = incoming;
    const [, answer] = [...answers].find(([ending]) => url.endsWith(ending)) ?? [];
    if (answer) return outgoing.writeHead(answer.status ?? 200, answer.headers).end(answer.body);
    if (!url.startsWith(prefix)) return outgoing.writeHead(404).end();
    request(target + url.slice(prefix.length), { headers }, (response) => {
      response.pipe(outgoing.writeHead(response.statusCode, response.headers));
    })
      .on("error", () => outgoing.destroy())
      .end();
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    proxy.close().closeAllConnections();
  });
  return { url: `http://127.0.0.1:${proxy.address().port}${prefix}`, answers };
}
