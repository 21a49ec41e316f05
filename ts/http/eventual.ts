// Values that may be promises. A request whose every step is synchronous never waits a tick.

export type Eventual<Value> = Value | PromiseLike<Value>;

export function isPending<Value>(value: Eventual<Value>): value is PromiseLike<Value> {
  return typeof value === "object" && typeof (value as PromiseLike<Value>)?.then === "function";
}

/** Runs `step` now if the value is there, and otherwise when it comes. */
export function after<Value, Result>(
  value: Eventual<Value>,
  step: (value: Value) => Eventual<Result>,
): Eventual<Result> {
  return isPending(value) ? Promise.resolve(value).then(step) : step(value);
}

/** The result of `work`, or else what `fallback` makes of its throw or rejection. */
export function recover<Value>(
  work: () => Eventual<Value>,
  fallback: (thrown: unknown) => Value,
): Eventual<Value> {
  try {
    const value = work();
    return isPending(value) ? Promise.resolve(value).catch(fallback) : value;
  } catch (thrown) {
    return fallback(thrown);
  }
}

/** Gives a throw or a rejection of `work` to `fail`, and its result to `succeed`. */
export function attempt<Value>(
  work: () => Eventual<Value>,
  succeed: (value: Value) => void,
  fail: (error: unknown) => void,
): void {
  let value: Eventual<Value>;
  try {
    value = work();
  } catch (error) {
    fail(error);
    return;
  }
  if (isPending(value)) value.then(succeed, fail);
  else succeed(value);
}
