// Reads text as people save it: UTF-8 or UTF-16, marked or not, with any system's line ends.

import { closeSync, createReadStream, openSync, readSync } from "node:fs";
import { CressetError } from "../error.ts";

/**
 * Text with `\n` line ends and no byte-order mark. Bytes of a legacy code page become U+FFFD, which
 * harms no comment and is never mistaken for a key, a number or hex.
 *
 * @param source Names the input in a message.
 * @throws CressetError `not_text`.
 */
export function decodeText(bytes: Uint8Array, source: string): string {
  const text = decodeUnicode(bytes);
  if (text.includes("\0")) {
    const message = `${source}: expected text in UTF-8 or UTF-16, got binary data or UTF-32.`;
    throw new CressetError("not_text", message);
  }
  // Joined files have marks in the middle, and text from a web page has spaces that do not break.
  const plain = text.replace(/[\ufeff\u200b]/g, "").replace(/[\u00a0\u202f]/g, " ");
  const endOfFileMark = "\x1a";
  return (plain.endsWith(endOfFileMark) ? plain.slice(0, -1) : plain).replace(/\r+\n|\r/g, "\n");
}

/** Without a mark, UTF-16 shows in the zero half of a first character that is ASCII. */
function decodeUnicode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if ((first === 0xff && second === 0xfe) || second === 0) return buffer.toString("utf16le");
  if ((first !== 0xfe || second !== 0xff) && (first !== 0 || second === undefined)) {
    return buffer.toString("utf8");
  }
  const whole = Buffer.from(buffer.subarray(0, bytes.length - (bytes.length % 2)));
  return whole.swap16().toString("utf16le");
}

/**
 * A file or pipe of at most `sizeMax` bytes, through `decodeText`.
 *
 * @throws CressetError whose message starts with the path: `file_not_found`, `access_denied`,
 * `is_directory`, `read_failed`, `too_large` or `not_text`.
 */
export async function readTextFile(path: string, sizeMax: number): Promise<string> {
  const pieces: Buffer[] = [];
  try {
    for await (const piece of createReadStream(path, { end: sizeMax })) pieces.push(piece);
  } catch (cause) {
    throw explain(path, cause);
  }
  return decodeWithin(Buffer.concat(pieces), path, sizeMax);
}

/** As `readTextFile`, for callers that cannot wait. */
export function readTextFileSync(path: string, sizeMax: number): string {
  let bytes: Buffer;
  try {
    bytes = readStart(path, sizeMax + 1);
  } catch (cause) {
    throw explain(path, cause);
  }
  return decodeWithin(bytes, path, sizeMax);
}

function readStart(path: string, sizeMax: number): Buffer {
  const file = openSync(path, "r");
  try {
    const bytes = Buffer.allocUnsafe(sizeMax);
    for (let size = 0; ; ) {
      const count = readSync(file, bytes, size, sizeMax - size, null);
      size += count;
      if (count === 0 || size === sizeMax) return bytes.subarray(0, size);
    }
  } finally {
    closeSync(file);
  }
}

function decodeWithin(bytes: Buffer, path: string, sizeMax: number): string {
  if (bytes.length <= sizeMax) return decodeText(bytes, path);
  const limit = sizeMax.toLocaleString("en-US");
  throw new CressetError("too_large", `${path}: expected at most ${limit} bytes, got more.`);
}

const failures: Record<string, [code: string, message: string]> = {
  ENOENT: ["file_not_found", "there is no such file."],
  ENOTDIR: ["file_not_found", "there is no such file."],
  EISDIR: ["is_directory", "expected a file, got a directory."],
  EACCES: ["access_denied", "this user has no permission to read the file."],
};

function explain(path: string, cause: unknown): CressetError {
  const name = String((cause as NodeJS.ErrnoException).code);
  const other = ["read_failed", `the system could not read the file (${name}).`] as const;
  const [code, message] = failures[name] ?? other;
  return new CressetError(code, `${path}: ${message}`, { cause });
}
