// A batch as its chains, each of which is one operation, and their denials.

import { CressetError } from "../error.ts";
import { type Batch, contentsOf, type Denial } from "../limiter/batch.ts";
import type { Decision } from "../limiter/decision.ts";
import { chainLengthMax, type ParsedCheck } from "../limiter/input.ts";
import { refusal } from "../refusal.ts";

export interface Chain<Link> {
  /** The first check's place in the batch. */
  start: number;
  links: Link[];
}

/** Checks sent before their answers are awaited: few enough to be answered within a deadline. */
const waveSize = 512;

/**
 * The chains in order, in groups to send together. `prepare` sees them all before any is returned.
 *
 * @throws CressetError `linked_chain_open` or `invalid_batch`.
 */
export function wavesOf<Link>(
  batch: Batch,
  prepare: (checks: ParsedCheck[]) => Link[],
): Chain<Link>[][] {
  const checks = contentsOf(batch).unpack();
  const waves: Chain<Link>[][] = [];
  let [start, waveEnd] = [0, 0];
  for (const [index, { linked }] of checks.entries()) {
    if (linked) continue;
    const chain = checks.slice(start, index + 1);
    if (chain.length > chainLengthMax) {
      throw refusal("invalid_batch", "a chain", `at most ${chainLengthMax} checks`, chain.length);
    }
    if (start >= waveEnd) {
      waves.push([]);
      waveEnd = start + waveSize;
    }
    waves.at(-1)?.push({ start, links: prepare(chain) });
    start = index + 1;
  }
  if (start === checks.length) return waves;
  const message = `expected the chain from check ${start} to end, but the last check is linked.`;
  throw new CressetError("linked_chain_open", message);
}

/** None if the chain passed, and otherwise one for each check, by its place in the chain. */
export function denialsOf(decisions: Decision[]): Denial[] {
  if (decisions.every(({ allowed }) => allowed)) return [];
  return decisions.map(({ reason, retryAfterMs }, index) => ({
    index,
    reason: reason === "ok" ? "linked_check_failed" : reason,
    retryAfterMs,
  }));
}
