// The JSON body of a POST, within limits that keep its parsing short.

import type { IncomingMessage } from "node:http";
import { decodeText } from "../state/text-file.ts";
import { ApiError } from "./api-error.ts";
import type { Exchange } from "./exchange.ts";

/** Room for the 100,000 public keys that a request may name, indented. */
const bodySizeMax = 12 * 1024 * 1024;

/**
 * Parsing takes time by the value, not by the byte, and the API's bodies are flat lists. Marks in
 * strings count too, so there is room for the indices of the most paths that a proof may name.
 */
const marksMax = { ",": 2 ** 17, "[": 8192, "{": 1024 };

/**
 * The size that a request announces: 0 if it comes in chunks.
 *
 * @throws ApiError 413.
 */
export function declaredSize(incoming: IncomingMessage): number {
  const size = Number(incoming.headers["content-length"] ?? 0);
  if (size > bodySizeMax) throw tooLarge(`${bodySizeMax.toLocaleString("en-US")} bytes`);
  return size;
}

/** @throws ApiError 413, or 400 if the client leaves. */
export function readBody({ incoming, signal }: Exchange): Promise<Buffer> {
  // Not by iterating, which on a refusal destroys the socket that the refusal must go out on.
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const fail = (error: ApiError): void => {
      incoming.off("data", take);
      chunks.length = 0;
      reject(error);
    };
    const take = (chunk: Buffer): void => {
      chunks.push(chunk);
      size += chunk.length;
      if (size > bodySizeMax) fail(tooLarge(`${bodySizeMax.toLocaleString("en-US")} bytes`));
    };
    const leave = (): void => fail(new ApiError(400, "The body was cut short."));
    if (signal.aborted) return leave();
    signal.addEventListener("abort", leave);
    incoming.on("data", take).once("end", () => resolve(Buffer.concat(chunks.splice(0))));
  });
}

/** @throws ApiError 400, 413 or 415. */
export function parseBody(bytes: Buffer, { headers }: IncomingMessage): unknown {
  if (bytes.length === 0) return undefined;
  const { "content-type": type = "none", "content-encoding": encoding = "identity" } = headers;
  if (!/^application\/json\s*(;|$)/i.test(type)) {
    throw new ApiError(415, `Content-Type: expected application/json, got ${type.slice(0, 80)}.`);
  }
  if (encoding.toLowerCase() !== "identity") {
    throw new ApiError(415, `Content-Encoding: expected none, got ${encoding.slice(0, 80)}.`);
  }
  for (const [mark, most] of Object.entries(marksMax)) {
    if (holdsMore(bytes, mark, most)) throw tooLarge(`${most.toLocaleString("en-US")} "${mark}"`);
  }
  try {
    return JSON.parse(textOf(bytes));
  } catch (error) {
    throw new ApiError(400, `The body is not JSON: ${(error as Error).message}`);
  }
}

/** `curl -d @ids.json` sends a file as its editor saved it. Plain UTF-8 skips the slower way. */
function textOf(bytes: Buffer): string {
  const isPlain = /^[[{][^\0]/.test(bytes.toString("latin1", 0, 2));
  return isPlain ? bytes.toString() : decodeText(bytes, "body");
}

function holdsMore(bytes: Buffer, mark: string, most: number): boolean {
  const byte = mark.charCodeAt(0);
  let at = -1;
  for (let count = 0; count <= most; count++) {
    at = bytes.indexOf(byte, at + 1);
    if (at === -1) return false;
  }
  return true;
}

function tooLarge(limit: string): ApiError {
  return new ApiError(413, `body: expected at most ${limit}, got more. Ask in several requests.`);
}
