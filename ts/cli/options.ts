// The options of the commands that open a state, and the parsers of their values.

import { InvalidArgumentError, Option } from "commander";
import { forkNames, networkNames, presetNames, type StateOptions } from "../state/index.ts";

export type UrlFlags = { header?: string[]; timeout?: string };
export type CommandOptions = StateOptions &
  UrlFlags & { json?: boolean; state?: string; block?: string };

const unitPrefixes = "kmgt";

export function commandOptions(): Option[] {
  return [
    new Option("-j, --json", "print JSON in the Beacon API's style"),
    choiceOption("-n, --network <name>", networkNames),
    textOption("-c, --config <file>", "the network's config.yaml, where it is not built in"),
    choiceOption("-p, --preset <name>", presetNames),
    choiceOption("-f, --fork <name>", forkNames),
    valueOption("--slot <slot>", "which state or block (default: the last state)", parseSlot),
    valueOption("-s, --max-size <size>", "the largest state to accept (default: 2GiB)", parseSize),
    valueOption("-t, --threads <count>", "threads for hashing (default: one per core)", parseCount),
    new Option("-m, --mapped", "map the file, which must not change meanwhile, into memory"),
    textOption("--state <id>", "a node's state: head (default), finalized, a slot, a root..."),
    textOption("--block <id>", "a node's block, in place of a state"),
    ...urlOptions(),
  ];
}

export function urlOptions(): Option[] {
  return [
    // It is checked later, since commander repeats a value that its parser refuses.
    new Option("-H, --header <header>", "'Name: value' to send to a URL, or @file").argParser(
      (text, earlier: string[] = []) => [...earlier, withoutEquals(text)],
    ),
    valueOption("--timeout <time>", "how long a URL may stall (default: 2m)", (text) =>
      /^[\d.]+$/.test(text) ? `${text}s` : text,
    ),
  ];
}

/** Of a command's options, those of `commandOptions`: its own flags are left out. */
export function sharedOptions(options: CommandOptions): CommandOptions {
  const names = new Set(commandOptions().map((option) => option.attributeName()));
  return Object.fromEntries(Object.entries(options).filter(([name]) => names.has(name)));
}

/** Commander hands over the `=` of `-k=value` as part of the value. */
function withoutEquals(text: string): string {
  return text.replace(/^=/, "");
}

export function textOption(flags: string, help: string): Option {
  return new Option(flags, help).argParser(withoutEquals);
}

export function valueOption(flags: string, help: string, parse: (text: string) => unknown): Option {
  return new Option(flags, help).argParser((text) =>
    parse(withoutEquals(text).trim().toLowerCase()),
  );
}

export function choiceOption(
  flags: string,
  names: readonly string[],
  fallback = "detected",
): Option {
  const list = names.join(", ");
  return valueOption(flags, `${list} (default: ${fallback})`, (text) => {
    if (names.includes(text)) return text;
    throw new InvalidArgumentError(`Expected one of ${list}.`);
  });
}

export function parseCount(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Expected a whole number, 1 or more.");
}

function parseSlot(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Expected a slot in decimal digits.");
}

/** Units are read as `dd` reads them: GB counts in thousands, and GiB and G in 1024s. */
export function parseSize(text: string): number {
  const [, number, prefix, suffix] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(ib?|b)?|b)?$/.exec(text) ?? [];
  const exponent = prefix === undefined ? 0 : unitPrefixes.indexOf(prefix) + 1;
  const size = Math.round(Number(number) * (suffix === "b" ? 1000 : 1024) ** exponent);
  if (Number.isSafeInteger(size) && size > 0) return size;
  throw new InvalidArgumentError("Expected a size such as 3GiB, 500MB or 1048576.");
}
