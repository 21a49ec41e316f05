// Turns the addon's resumable writers into strings and streams.

import { setImmediate } from "node:timers/promises";
import { CressetError } from "../error.ts";

/** Writes the next part of a document and returns its size. `position` is zero at either end. */
export type JsonWriter = (position: Uint32Array, output: Uint8Array) => number;

const chunkSize = 256 * 1024;
const positionLength = 8;
const stringSizeMax = 64 * 2 ** 20;

/** Filled and copied out within one call, so every document can share it. */
let scratch: Buffer | undefined;

function writeNext(write: JsonWriter, position: Uint32Array): Buffer {
  scratch ??= Buffer.allocUnsafeSlow(chunkSize);
  return scratch.subarray(0, write(position, scratch));
}

/**
 * @param streamingMember What to use instead, for the message.
 * @throws CressetError `too_large`.
 */
export function jsonString(write: JsonWriter, streamingMember: string): string {
  const position = new Uint32Array(positionLength);
  let text = "";
  do {
    text += writeNext(write, position).toString("latin1");
    if (text.length > stringSizeMax) {
      throw new CressetError(
        "too_large",
        `expected at most ${stringSizeMax / 2 ** 20} MiB of JSON for one string, but there is ` +
          `more. Use ${streamingMember}.`,
      );
    }
  } while (position[0] !== 0);
  return text;
}

/** A chunk takes well under a millisecond, and the event loop turns between any two. */
export async function* jsonChunks(write: JsonWriter): AsyncGenerator<Uint8Array, void> {
  const position = new Uint32Array(positionLength);
  while (true) {
    yield new Uint8Array(writeNext(write, position));
    if (position[0] === 0) return;
    await setImmediate();
  }
}

/** As `jsonChunks`, for bytes that `read` can give from any offset. */
export async function* byteChunks(
  read: (offset: number, output: Uint8Array) => void,
  start: number,
  end: number,
): AsyncGenerator<Uint8Array, void> {
  for (let offset = start; offset < end; offset += chunkSize) {
    if (offset > start) await setImmediate();
    const chunk = new Uint8Array(Buffer.allocUnsafeSlow(Math.min(chunkSize, end - offset)).buffer);
    read(offset, chunk);
    yield chunk;
  }
}
