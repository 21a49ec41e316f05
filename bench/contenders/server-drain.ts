// A client that reads a response into one buffer, again and again, as curl does. `node:http` makes
// a new buffer for every 64 KiB, which costs it more than the response costs the server.

import { once } from "node:events";
import { connect } from "node:net";

const okLine = "HTTP/1.1 200 ";
const lastChunk = "\r\n0\r\n\r\n";

/**
 * Returns the number of bytes received, with the head and the chunks' framing.
 *
 * @throws Error unless the response is a 200 that ends with its last chunk.
 */
export async function drain(url: URL): Promise<number> {
  const buffer = Buffer.alloc(2 ** 20);
  let [byteCount, head, tail] = [0, "", ""];
  const callback = (size: number): boolean => {
    head += buffer.toString("latin1", 0, Math.min(size, okLine.length - head.length));
    tail += buffer.toString("latin1", Math.max(0, size - lastChunk.length), size);
    tail = tail.slice(-lastChunk.length);
    byteCount += size;
    return true;
  };
  const { hostname: host, port, pathname } = url;
  const socket = connect({ host, port: Number(port), onread: { buffer, callback } });
  socket.write(`GET ${pathname} HTTP/1.1\r\nHost: ${url.host}\r\nConnection: close\r\n\r\n`);
  await once(socket, "end");
  if (head === okLine && tail === lastChunk) return byteCount;
  throw new Error(`expected a whole 200 from ${url}, got ${JSON.stringify(`${head}…${tail}`)}.`);
}
