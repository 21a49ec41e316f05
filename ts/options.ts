// Refuses misspelled options, which would otherwise be ignored in silence.

import { CressetError } from "./error.ts";

/**
 * `known` lists every key of `Options`, which the type checker enforces.
 *
 * @throws TypeError if `options` is no object; CressetError `invalid_option` for an unknown key.
 */
export function checkOptionNames<Options extends object>(
  options: Options,
  known: Record<keyof NoInfer<Options>, true>,
  owner: string,
): void {
  if (typeof options !== "object" || options === null) {
    const got = options === null ? "null" : typeof options;
    throw new TypeError(`${owner}: expected an object of options, got ${got}.`);
  }
  for (const name of Object.keys(options)) {
    if (Object.hasOwn(known, name)) continue;
    const expected = Object.keys(known).join(", ");
    const message = `${owner}: unknown option ${JSON.stringify(name)}; expected ${expected}.`;
    throw new CressetError("invalid_option", message);
  }
}
