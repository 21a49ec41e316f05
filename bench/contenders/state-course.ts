// The course that every contender of the state suite runs: file to root, and then proofs.

import { createHash } from "node:crypto";
import { peakMemoryMib, type Sample, timed, warmRate } from "../harness/sample.ts";

export type StateInput = { path: string; validatorCount: number };

type OpenedState = {
  hashTreeRoot(): Uint8Array;
  /** Absent where the contender keeps no tree. */
  getSingleProof?(gindex: number): Uint8Array[];
};

/** The generalized index of `validators[0]` in Fulu. */
const firstValidatorGindex = 164_926_744_166_400;

/** The clock starts after the imports, for every contender. */
export async function runStateCourse(
  { validatorCount }: StateInput,
  open: () => OpenedState | Promise<OpenedState>,
): Promise<Sample> {
  const [state, openSeconds] = await timed(open);
  const [root, hashSeconds] = await timed(() => state.hashTreeRoot());
  const seconds = openSeconds + hashSeconds;
  const sample: Sample = {
    answers: { root: Buffer.from(root).toString("hex") },
    figures: { seconds, openSeconds, hashSeconds, peakMib: peakMemoryMib() },
  };
  const { getSingleProof } = state;
  if (getSingleProof === undefined) return sample;

  // Multiplicative hashing scatters the validators, in the same order for every contender.
  const prove = (iteration: number): Uint8Array[] =>
    getSingleProof(
      firstValidatorGindex + ((Math.imul(iteration, 0x9e3779b1) >>> 0) % validatorCount),
    );
  const witnesses = Array.from({ length: 100 }, (_, iteration) => prove(iteration)).flat();
  sample.answers.proofs = createHash("sha256").update(Buffer.concat(witnesses)).digest("hex");
  sample.figures.proofsPerSecond = warmRate(prove);
  return sample;
}
