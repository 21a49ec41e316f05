// What a store may leave to its front: closed and unlimited calls, and shadow policies in a chain.

import { CressetError } from "../error.ts";
import { refusal } from "../refusal.ts";
import { type CombinedDecision, combine, type Decision } from "./decision.ts";
import { chainLengthMax, type ParsedCheck } from "./input.ts";
import { shadowed } from "./observer.ts";
import { limitMax } from "./policy.ts";

/** A closed call becomes a cost that nothing admits, so it fails its chain and has no penalty. */
export function forStore<Given extends ParsedCheck>(check: Given): Given {
  if (check.limit === 0) return { ...check, cost: Number.MAX_SAFE_INTEGER, limit: undefined };
  return check.limit === Infinity ? { ...check, limit: limitMax } : check;
}

/** What the caller gets, where the store answered `forStore(check)` with `decision`. */
export function forCaller({ limit }: ParsedCheck, decision: Decision, isShadow = false): Decision {
  let answer = decision;
  if (limit === 0) answer = { ...decision, limit: 0, remaining: 0 };
  if (limit === Infinity) {
    answer = { ...decision, limit, remaining: decision.allowed ? limit : 0 };
  }
  return isShadow ? shadowed(answer) : answer;
}

/** `chain` is all or nothing. `check` and `peek` take each by itself, in order. */
export interface ChainStep {
  verb: "chain" | "check" | "peek";
  /** Places in the chain. A store that knows only numbers as limits gets `forStore` of each. */
  indexes: number[];
}

/**
 * Yields one or two steps, takes the store's decisions for each, and returns the caller's.
 *
 * @example
 * const steps = decideChain(checks, isShadow);
 * let step = steps.next();
 * while (!step.done) step = steps.next(await ask(step.value));
 */
export function* decideChain(
  checks: readonly ParsedCheck[],
  isShadow: (policy: string) => boolean,
): Generator<ChainStep, CombinedDecision, Decision[]> {
  const enforced: number[] = [];
  const shadows: number[] = [];
  for (const [index, { policy }] of checks.entries()) {
    (isShadow(policy) ? shadows : enforced).push(index);
  }
  const decisions = new Array<Decision>(checks.length);
  const keep = (indexes: number[], answers: Decision[]): Decision[] =>
    indexes.map((index, at) => {
      const answer = forCaller(checks[index] as ParsedCheck, answers[at] as Decision);
      decisions[index] = indexes === shadows ? shadowed(answer) : answer;
      return answer;
    });
  let combined: Decision | undefined;
  if (enforced.length > 0) {
    combined = combine(keep(enforced, yield { verb: "chain", indexes: enforced }));
  }
  if (shadows.length > 0) {
    const verb = combined?.allowed === false ? "peek" : "check";
    const answers = keep(shadows, yield { verb, indexes: shadows });
    combined ??= shadowed(combine(answers));
  }
  return { ...(combined as Decision), decisions };
}

/** A batch's checks by chain. @throws CressetError `linked_chain_open` or `invalid_batch`. */
export function chainsOf<Link extends { linked: boolean }>(
  checks: Link[],
): { start: number; links: Link[] }[] {
  const chains: { start: number; links: Link[] }[] = [];
  let start = 0;
  for (const [index, { linked }] of checks.entries()) {
    if (linked) continue;
    const links = checks.slice(start, index + 1);
    if (links.length > chainLengthMax) {
      throw refusal("invalid_batch", "a chain", `at most ${chainLengthMax} checks`, links.length);
    }
    chains.push({ start, links });
    start = index + 1;
  }
  if (start === checks.length) return chains;
  const message = `expected the chain from check ${start} to end, but the last check is linked.`;
  throw new CressetError("linked_chain_open", message);
}
