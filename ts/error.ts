// The one error class of the package.

/**
 * A failure that a caller can act on. Branch on `code`, which is stable; `message` says what was
 * expected and what came, and may be reworded. An argument of the wrong type is a `TypeError` or a
 * `RangeError` instead.
 *
 * @example
 * try {
 *   state.getBalance(index);
 * } catch (error) {
 *   if (!(error instanceof CressetError) || error.code !== "index_out_of_range") throw error;
 * }
 */
export class CressetError extends Error {
  /** The kind of failure, in snake_case. */
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }

  static {
    // On the prototype, so that the stack trace, taken by `super`, already begins with it.
    CressetError.prototype.name = "CressetError";
  }
}
