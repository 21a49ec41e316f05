// V8 ends the process when its heap is full, so a result that cannot fit is refused first.

import { CressetError } from "../error.ts";

const mebibyte = 2 ** 20;

/**
 * @param size The bytes of heap that the result would take.
 * @param advice Another way to get it, as the start of a sentence.
 * @throws CressetError `too_large`.
 */
export function requireHeapRoom(subject: string, size: number, advice: string): void {
  if (size < 8 * mebibyte) return;
  const room = process.getBuiltinModule("node:v8").getHeapStatistics().total_available_size;
  if (size <= room) return;
  throw new CressetError(
    "too_large",
    `${subject} needs about ${Math.ceil(size / mebibyte)} MiB as objects, but the heap has ` +
      `${Math.ceil(room / mebibyte)} MiB left. ${advice}, or raise --max-old-space-size.`,
  );
}
