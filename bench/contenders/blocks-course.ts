// The course that every contender of the blocks suite runs: a chain from its blocks' bytes to the
// last state root, first without signatures and then with them.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { type Sample, timed } from "../harness/sample.ts";
import type { StateInput } from "./state-course.ts";

export type BlocksInput = StateInput & { folder: string };

/** Every state root is checked. */
export type Checks = { verifyStateRoot: true; verifyProposer: boolean; verifySignatures: boolean };

/** Does what is off the clock, and returns the replay, which gives the last state's root. */
type Prepare = (checks: Checks) => Replay | Promise<Replay>;
type Replay = (blocks: Uint8Array[]) => Uint8Array | Promise<Uint8Array>;

export async function runBlocksCourse(input: BlocksInput, prepare: Prepare): Promise<Sample> {
  const blocks = [...readChain(input.folder)];
  const sample: Sample = { answers: {}, figures: {} };
  for (const [mode, verifySignatures] of Object.entries({ unsigned: false, signed: true })) {
    const replay = await prepare(checksWith(verifySignatures));
    gc?.();
    await setImmediate();
    const [root, seconds] = await timed(() => replay(blocks));
    sample.answers[`${mode}Root`] = Buffer.from(root).toString("hex");
    sample.figures[`${mode}BlockMs`] = (1000 * seconds) / blocks.length;
  }
  return sample;
}

export function checksWith(verifySignatures: boolean): Checks {
  return { verifyStateRoot: true, verifyProposer: verifySignatures, verifySignatures };
}

/** In the order of their slots, which are the files' names. */
export function* readChain(folder: string): Generator<Buffer> {
  const slots = readdirSync(folder).map((name) => Number.parseInt(name, 10));
  for (const slot of slots.sort((left, right) => left - right)) {
    yield readFileSync(join(folder, `${slot}.ssz`));
  }
}
