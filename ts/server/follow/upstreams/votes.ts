// Asks several upstreams one question, and finds what most of them say.

import { CressetError } from "../../../error.ts";
import { Scope } from "./timings.ts";
import type { Upstream } from "./upstream.ts";

export interface Votes<Value> {
  answers: Map<Upstream, Value>;
  errors: Map<Upstream, unknown>;
}

export interface Question<Value> {
  ask(upstream: Upstream, signal: AbortSignal): Promise<Value>;
  /** From then on, the rest have only `graceMs` to answer. */
  isSettled(answers: Value[]): boolean;
  graceMs: number;
  signal: AbortSignal;
}

export async function gather<Value>(
  voters: Upstream[],
  { ask, isSettled, graceMs, signal }: Question<Value>,
): Promise<Votes<Value>> {
  const votes: Votes<Value> = { answers: new Map(), errors: new Map() };
  const scope = new Scope([signal]);
  let timer: NodeJS.Timeout | undefined;
  const asking = voters.map(async (upstream) => {
    try {
      votes.answers.set(upstream, await ask(upstream, scope.signal));
      if (isSettled([...votes.answers.values()]))
        timer ??= setTimeout(() => scope.close(), graceMs);
    } catch (error) {
      if (!scope.signal.aborted) votes.errors.set(upstream, error);
    }
  });
  await Promise.all(asking);
  clearTimeout(timer);
  scope.close();
  signal.throwIfAborted();
  return votes;
}

/** The value that more than half of `voterCount` give. */
export function majority<Value>(values: Value[], voterCount: number): Value | undefined {
  return values.find((value) => 2 * values.filter((each) => each === value).length > voterCount);
}

/**
 * The chain's constants, each as most voters give it: clients differ in which keys they list.
 *
 * @throws CressetError `no_quorum` or `config_required`.
 */
export async function agreeOnConfig(
  voters: Upstream[],
  graceMs: number,
  signal: AbortSignal,
): Promise<Record<string, unknown>> {
  const { answers } = await gather(voters, {
    ask: (upstream, signal) =>
      upstream.ask("patient", signal, (client, signal) => client.config({ signal })),
    isSettled: (specs) => majority(specs.map(spell), voters.length) !== undefined,
    graceMs,
    signal,
  });
  const specs = [...answers.values()].filter((spec) => spec !== undefined);
  if (2 * specs.length <= voters.length) {
    const message = "the network is not built in, and too few upstreams give its constants.";
    throw new CressetError("config_required", `${message} Give its config.`);
  }
  const config = new Map<string, unknown>();
  for (const key of new Set(specs.flatMap(Object.keys))) {
    const values = specs.filter((spec) => Object.hasOwn(spec, key)).map((spec) => spec[key]);
    const agreed = majority(values.map(spell), voters.length);
    if (agreed !== undefined)
      config.set(
        key,
        values.find((value) => spell(value) === agreed),
      );
    // Any other key that is left out is missed when it is needed. These would mean "never".
    else if (2 * values.length > voters.length && /^[A-Z\d_]+_(FORK_EPOCH|SCHEDULE)$/.test(key)) {
      const message = `the upstreams disagree on ${key}. Give the network's config.`;
      throw new CressetError("no_quorum", message);
    }
  }
  return Object.fromEntries(config);
}

/** One spelling for a value, whatever its case, its quotes and the order of its keys. */
function spell(value: unknown): string {
  if (typeof value !== "object" || value === null) return String(value).toLowerCase();
  const members = Object.entries(value).map(([key, each]) => `${key.toLowerCase()}:${spell(each)}`);
  return `{${members.sort().join()}}`;
}
