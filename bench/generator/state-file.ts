// The generated state as a cached file, for every suite that needs one.

import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { cachedFile } from "../harness/cache.ts";
import { generateState } from "./state.ts";

const slotOffset = 40;
const headerSlotOffset = 64;

/** The name holds the digest of a small state, so that a changed generator makes a new file. */
export function stateFile(validatorCount: number): string {
  const revision = createHash("sha256").update(generateState(1000)).digest("hex").slice(0, 8);
  return cachedFile(`fulu-${validatorCount}-${revision}.ssz`, (path) =>
    writeFileSync(path, generateState(validatorCount)),
  );
}

/** The state of `path` as if it were of an earlier slot of its epoch, and so with another root. */
export function earlierStateFile(path: string, slotsBack: number): string {
  return cachedFile(`${basename(path, ".ssz")}-back-${slotsBack}.ssz`, (target) => {
    const bytes = readFileSync(path);
    for (const offset of [slotOffset, headerSlotOffset]) {
      bytes.writeBigUInt64LE(bytes.readBigUInt64LE(offset) - BigInt(slotsBack), offset);
    }
    writeFileSync(target, bytes);
  });
}
