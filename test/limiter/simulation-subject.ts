// What the suites that every store must pass ask of a limiter. They await each call, so it may
// answer with a value or with a promise.

import type { Limiter, LimiterOptions } from "cresset/limiter";
import { onTestFinished } from "vitest";

export type Subject = {
  [Name in keyof Limiter]: Limiter[Name] extends (...values: infer Values) => infer Result
    ? (...values: Values) => Result | Promise<Result>
    : Limiter[Name];
};

/** Makes a limiter that shares no count with any other. */
export type Factory = (options: LimiterOptions) => Subject | Promise<Subject>;

/** On no round number of seconds, so that nothing passes by lining up with the epoch. */
export const originMs = 1_000_012_345;

/** A limiter for the running test, and its clock, which reads `time.ms` after the origin. */
export async function start(
  create: Factory,
  policies: LimiterOptions["policies"],
  options: Partial<LimiterOptions> = {},
): Promise<{ limiter: Subject; time: { ms: number } }> {
  const time = { ms: 0 };
  const limiter = await create({ policies, clock: () => originMs + time.ms, ...options });
  onTestFinished(() => limiter.close());
  return { limiter, time };
}
