// The errors for bad input, which all say what was expected and what came.

import { CressetError } from "./error.ts";

export function refusal(code: string, subject: string, expected: string, got: unknown): Error {
  return new CressetError(code, `${subject}: expected ${expected}, got ${describe(got)}.`);
}

/** @throws CressetError `code` unless `value` is a whole number from `least` to `most`. */
export function checkWhole(
  value: unknown,
  least: number,
  most: number,
  code: string,
  subject: string,
): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) {
    return value;
  }
  const expected = `a whole number from ${least} to ${most.toLocaleString("en-US")}`;
  throw refusal(code, subject, expected, value);
}

/** For a library that makes an error of each fault and reads on: the stack is most of its cost. */
export function withoutStackTraces<Result>(work: () => Result): Result {
  const { stackTraceLimit } = Error;
  // An assignment would throw where the built-in objects are frozen.
  Reflect.set(Error, "stackTraceLimit", 0);
  try {
    return work();
  } finally {
    Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
  }
}

/** Short whatever the value, and runs none of its code. */
function describe(value: unknown): string {
  if (typeof value === "string") {
    return value.length <= 80 ? JSON.stringify(value) : `a string of length ${value.length}`;
  }
  if (typeof value === "bigint") {
    return BigInt.asIntN(256, value) === value ? `${value}n` : "a bigint of over 255 bits";
  }
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `an array of length ${value.length}`;
  return ArrayBuffer.isView(value) ? `a typed array of ${value.byteLength} bytes` : "an object";
}
