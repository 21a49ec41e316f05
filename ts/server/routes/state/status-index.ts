// Finds validators by status, in time that follows the rows found and not the registry's size.

import { setImmediate as nextTurn } from "node:timers/promises";
import { type ValidatorStatus, validatorStatuses } from "../../../state/index.ts";
import { oncePerState } from "./once.ts";

export interface StatusIndex {
  /** Each validator's place in `validatorStatuses`. */
  codes: Uint8Array;
  /** For each block of validators, a bit for every code that occurs in it. */
  blockMasks: Uint16Array;
  /** By code. */
  counts: Uint32Array;
}

const blockLength = 256;
/** About a millisecond. */
const blocksPerTurn = 1024;

export const statusIndexOf = oncePerState(async (state): Promise<StatusIndex> => {
  const codes = await state.getValidatorColumnAsync("status");
  const blockMasks = new Uint16Array(Math.ceil(codes.length / blockLength));
  const counts = new Uint32Array(validatorStatuses.length);
  for (let block = 0; block < blockMasks.length; block++) {
    if ((block + 1) % blocksPerTurn === 0) await nextTurn();
    const start = block * blockLength;
    blockMasks[block] = tally(codes.subarray(start, start + blockLength), counts);
  }
  return { codes, blockMasks, counts };
});

/** Adds the codes to `counts`, and returns their mask. */
function tally(codes: Uint8Array, counts: Uint32Array): number {
  let mask = 0;
  for (const code of codes) {
    mask |= 1 << code;
    counts[code] = (counts[code] as number) + 1;
  }
  return mask;
}

export function countByStatus({ counts }: StatusIndex, statuses: ValidatorStatus[]): number {
  const wanted = maskOf(statuses);
  return counts.reduce((sum, count, code) => sum + ((wanted >> code) & 1) * count, 0);
}

/** Up to `count` indices from `from` on, ascending. */
export function selectByStatus(
  { codes, blockMasks }: StatusIndex,
  statuses: ValidatorStatus[],
  from: number,
  count: number,
): Uint32Array {
  const wanted = maskOf(statuses);
  const rows = new Uint32Array(count);
  let length = 0;
  for (let block = Math.floor(from / blockLength); block < blockMasks.length; block++) {
    if (((blockMasks[block] as number) & wanted) === 0) continue;
    const end = Math.min(codes.length, (block + 1) * blockLength);
    for (let index = Math.max(from, block * blockLength); index < end; index++) {
      if (((wanted >> (codes[index] as number)) & 1) === 0) continue;
      rows[length++] = index;
      if (length === count) return rows;
    }
  }
  return rows.subarray(0, length);
}

function maskOf(statuses: ValidatorStatus[]): number {
  return statuses.reduce((mask, status) => mask | (1 << validatorStatuses.indexOf(status)), 0);
}
