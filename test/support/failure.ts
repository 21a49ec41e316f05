import { CressetError } from "../../ts/error.ts";

/** The CressetError that `action` throws. Anything else fails the test. */
export function failureOf(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof CressetError) return error;
    throw error;
  }
  throw new Error("Expected a CressetError, but nothing was thrown.");
}
