// The options of `cresset advance`.

import { InvalidArgumentError, type Option } from "commander";
import {
  type CommandOptions,
  commandOptions,
  parseCount,
  textOption,
  valueOption,
} from "./options.ts";

/** A slot, or with `relative` a number of slots after the state's. */
export type Target = { slots: number; relative: boolean };

export type AdvanceOptions = CommandOptions & { to: Target; out: string; maxSlots?: number };

export function advanceOptions(): Option[] {
  const required = [
    valueOption("--to <slot>", "the slot to reach, or +N for N slots on", parseTarget),
    textOption("-o, --out <file>", "the file to make or replace; - writes to standard output"),
  ];
  return [
    ...required.map((option) => option.makeOptionMandatory()),
    valueOption("--max-slots <count>", "the furthest to go (default: 8192)", parseCount),
    ...commandOptions(),
  ];
}

function parseTarget(text: string): Target {
  if (/^\+?\d{1,15}$/.test(text)) return { slots: Number(text), relative: text.startsWith("+") };
  throw new InvalidArgumentError("Expected a slot in decimal digits, or + and a number of slots.");
}
