// A response that is made as fast as its client reads it, and no faster.

import { setImmediate as nextTurn } from "node:timers/promises";
import type { Context } from "hono";
import type { Exchange } from "./exchange.ts";
import type { ServerEnv } from "./route.ts";

export type Part = string | Uint8Array | AsyncIterable<Uint8Array>;

/** A client has the stall timeout to take each piece, so none may be large. */
const pieceSizeMax = 1024 * 1024;

/** Sends `parts` in order. HEAD starts none of them. A part that fails cuts the connection. */
export function streamResponse(
  c: Context<ServerEnv>,
  parts: Part[],
  { status = 200, headers }: { status?: number; headers: Record<string, string> },
): Response {
  const body = c.req.method === "HEAD" ? null : bodyOf(piecesOf(parts), c.env.exchange);
  return c.newResponse(body, status as 200, headers);
}

function bodyOf(pieces: AsyncGenerator<Uint8Array>, exchange: Exchange): ReadableStream {
  let stall: NodeJS.Timeout | undefined;
  exchange.defer(() => {
    clearTimeout(stall);
    // The response is over, so a failure to wind up has nobody to go to.
    pieces.return(undefined).catch(() => {});
  });
  async function pull(controller: ReadableStreamDefaultController): Promise<void> {
    clearTimeout(stall);
    try {
      const { done, value } = await pieces.next();
      if (exchange.signal.aborted) return;
      if (done) return controller.close();
      stall = exchange.awaitClient();
      controller.enqueue(value);
    } catch (error) {
      exchange.cut("failed", error);
    }
  }
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}

async function* piecesOf(parts: Part[]): AsyncGenerator<Uint8Array> {
  for (const part of parts) {
    const source = typeof part === "string" ? Buffer.from(part) : part;
    for await (const chunk of source instanceof Uint8Array ? [source] : source) {
      for (let start = 0; start < chunk.length; start += pieceSizeMax) {
        // A socket that takes every write at once would otherwise never let other requests in.
        await nextTurn();
        yield chunk.subarray(start, start + pieceSizeMax);
      }
    }
  }
}
