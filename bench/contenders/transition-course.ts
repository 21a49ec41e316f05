// The course that every contender of the transition suite runs, on a state that is open and stands
// at the last slot of an epoch.

import { setImmediate } from "node:timers/promises";
import { type Sample, timed } from "../harness/sample.ts";

type Hashed = { hashTreeRoot(): Uint8Array };

/** A peer may take over the first state's caches when it `isLast`. */
type Advance = (isLast: boolean) => Hashed;

/** The peers keep their scratch space from one epoch to the next, and V8 compiles as it goes. */
const roundCount = 4;

/** The first state is hashed before the clock starts, as it is in a node that has its block. */
export async function runTransitionCourse(
  state: Hashed,
  advance: Advance,
  prepare?: () => void,
): Promise<Sample> {
  state.hashTreeRoot();
  const rounds: Round[] = [];
  while (rounds.length < roundCount) {
    prepare?.();
    // The latest result is collected and finalized off the clock.
    gc?.();
    await setImmediate();
    rounds.push(await runRound(advance, rounds.length === roundCount - 1));
  }
  const roots = new Set(rounds.map(({ root }) => root));
  const best = rounds.reduce((left, right) => (right.seconds < left.seconds ? right : left));
  const { seconds, advanceSeconds, hashSeconds } = best;
  return {
    answers: { root: [...roots].join(" and ") },
    figures: { seconds, advanceSeconds, hashSeconds, firstSeconds: (rounds[0] ?? best).seconds },
  };
}

type Round = { root: string; seconds: number; advanceSeconds: number; hashSeconds: number };

async function runRound(advance: Advance, isLast: boolean): Promise<Round> {
  const [next, advanceSeconds] = await timed(() => advance(isLast));
  const [root, hashSeconds] = await timed(() => next.hashTreeRoot());
  const seconds = advanceSeconds + hashSeconds;
  return { root: Buffer.from(root).toString("hex"), seconds, advanceSeconds, hashSeconds };
}
