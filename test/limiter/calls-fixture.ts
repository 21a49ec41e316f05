import { Limiter } from "cresset/limiter";
import { onTestFinished } from "vitest";

/** A limiter on `Date.now`, which fake timers move, closed when the test ends. */
export function limiterOf(policies, options = {}) {
  const limiter = new Limiter({ policies, capacity: 1000, clock: () => Date.now(), ...options });
  onTestFinished(() => limiter.close());
  return limiter;
}

export const tenAMinute = { limit: 10, window: "1m", algorithm: "fixed-window" };
