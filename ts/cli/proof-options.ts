// The options of `cresset proof` and `cresset verify`, and how roots and gindices are spelled.

import { InvalidArgumentError, Option } from "commander";
import type { ProofTarget } from "../state/index.ts";
import { commandOptions, urlOptions } from "./options.ts";

export function proofOptions(): Option[] {
  return [
    new Option(
      "-a, --anchor <anchor>",
      "state, block, or a node above (default: the root)",
    ).argParser(required(parseTarget, "state, block, a path or a gindex")),
    new Option("-b, --below <gindex>", "prove this inner node, counted from each target").argParser(
      required(parseGindex, "a gindex, 1 or more"),
    ),
    new Option("--multi", "print one multiproof of all the targets"),
    ...commandOptions(),
  ];
}

export function verifyOptions(): Option[] {
  return [
    new Option(
      "-r, --root <root>",
      "the root that you trust, to which every proof must lead",
    ).argParser(required(parseRoot, "32 bytes in hex")),
    new Option("-j, --json", "print the verdicts as JSON"),
    ...urlOptions(),
  ];
}

export function parseTarget(text: string): ProofTarget {
  return parseGindex(text) ?? text;
}

/** 2^256 has 78 digits. */
export function parseGindex(text: string): bigint | undefined {
  return /^(\d{1,78}|0x[\da-f]{1,64})$/i.test(text) ? BigInt(text) : undefined;
}

export function parseRoot(text: string): Uint8Array | undefined {
  return /^(0x)?[\da-f]{64}$/i.test(text) ? Buffer.from(text.slice(-64), "hex") : undefined;
}

/** Neither an empty path nor the gindex 0 is a value. `-k=value` arrives with its `=`. */
function required(parse: (text: string) => unknown, expected: string): (text: string) => unknown {
  return (text) => {
    const value = parse(text.replace(/^=/, "").trim().toLowerCase());
    if (value) return value;
    throw new InvalidArgumentError(`Expected ${expected}.`);
  };
}
