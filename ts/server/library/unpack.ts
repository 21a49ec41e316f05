// Decodes the start of a compressed file, which the core cannot: it reads whole states.

import { promisify } from "node:util";
import { constants, gunzip } from "node:zlib";
import { isPassingFault } from "./faults.ts";

const gunzipAsync = promisify(gunzip);
const framedMagic = Buffer.from("\xff\x06\x00\x00sNaPpY", "latin1");

export function isGzip(bytes: Buffer): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

/** Enough for a header with a long name and a deflate table. It inflates to 4 MiB at most. */
const gzipStartSize = 4096;

/** The first `size` or more plain bytes of gzip or snappy, or undefined. No checksum is read. */
export async function unpackStart(bytes: Buffer, size: number): Promise<Buffer | undefined> {
  let plain: Buffer | undefined;
  if (isGzip(bytes)) {
    const start = bytes.subarray(0, gzipStartSize);
    plain = await gunzipAsync(start, { finishFlush: constants.Z_SYNC_FLUSH }).catch((error) => {
      if (isPassingFault(error)) throw error;
      return undefined;
    });
  } else if (bytes.subarray(0, framedMagic.length).equals(framedMagic)) {
    // A chunk has a type, three bytes of length and four of checksum. Type 1 is not compressed.
    const data = bytes.subarray(framedMagic.length + 8);
    plain = bytes[framedMagic.length] === 1 ? data : unpackSnappyStart(data, size);
  } else plain = unpackSnappyStart(bytes, size);
  return plain !== undefined && plain.length >= size ? plain : undefined;
}

/** https://github.com/google/snappy/blob/main/format_description.txt */
function unpackSnappyStart(bytes: Buffer, size: number): Buffer | undefined {
  const plain: number[] = [];
  let position = bytes.findIndex((byte) => byte < 0x80) + 1;
  const take = (count: number): number => {
    position += count;
    return position > bytes.length ? Number.NaN : bytes.readUIntLE(position - count, count);
  };
  while (plain.length < size) {
    const tag = take(1);
    const [kind, high] = [tag & 3, tag >> 2];
    if (kind === 0) {
      const length = 1 + (high < 60 ? high : take(high - 59));
      for (let left = Math.min(length, size - plain.length); left > 0; left--) plain.push(take(1));
    } else {
      const distance = kind === 1 ? ((high >> 3) << 8) + take(1) : take(kind === 2 ? 2 : 4);
      if (!(distance >= 1 && distance <= plain.length)) return undefined;
      const length = kind === 1 ? 4 + (high & 7) : 1 + high;
      for (let left = length; left > 0; left--) plain.push(plain[plain.length - distance] ?? 0);
    }
    if (position > bytes.length) return undefined;
  }
  return Buffer.from(plain);
}
