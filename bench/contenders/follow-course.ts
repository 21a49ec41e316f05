// What the two contenders of the follow suite share: the chain, and the pace at which it comes.

import { setTimeout } from "node:timers/promises";
import { type BlocksInput, readChain } from "./blocks-course.ts";

/** `checkpointPath` is the state after the chain's first block. */
export type FollowInput = BlocksInput & { checkpointPath: string; pauseMs: number };

/** Returns the mean of the milliseconds that `take` reports for the blocks after the checkpoint. */
export async function playChain(
  input: FollowInput,
  take: (bytes: Buffer) => Promise<number>,
): Promise<number> {
  const blocks = [...readChain(input.folder)].slice(1);
  let totalMs = 0;
  for (const bytes of blocks) {
    await setTimeout(input.pauseMs);
    totalMs += await take(bytes);
  }
  return totalMs / blocks.length;
}
