// The options of `cresset advance` and `cresset replay`.

import { InvalidArgumentError, Option } from "commander";
import { CressetError } from "../error.ts";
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
export type ReplayOptions = Partial<AdvanceOptions> & { verifySignatures: boolean };

export function advanceOptions(): Option[] {
  return [
    ...destinationOptions().map((option) => option.makeOptionMandatory()),
    valueOption("--max-slots <count>", "the furthest to go (default: 8192)", parseCount),
    ...commandOptions(),
  ];
}

export function replayOptions(): Option[] {
  return [
    ...destinationOptions(),
    new Option("--no-verify-signatures", "trust every signature; state roots are still checked"),
    valueOption("--max-slots <count>", "the furthest to a next block (default: 8192)", parseCount),
    ...commandOptions(),
  ];
}

export function slotOf(target: Target, stateSlot: number): number {
  return target.slots + (target.relative ? stateSlot : 0);
}

/** Throws `error`, with the library's options spelled as the flags that set them. */
export function namingFlags(error: unknown): never {
  if (!(error instanceof CressetError)) throw error;
  const message = error.message
    .replaceAll("maxSlots", "--max-slots")
    .replace("turn verifyProposer off", "give --no-verify-signatures");
  throw new CressetError(error.code, message);
}

function destinationOptions(): Option[] {
  return [
    valueOption("--to <slot>", "the slot to reach, or +N for N slots on", parseTarget),
    textOption("-o, --out <file>", "the file to make or replace; - writes to standard output"),
  ];
}

function parseTarget(text: string): Target {
  if (/^\+?\d{1,15}$/.test(text)) return { slots: Number(text), relative: text.startsWith("+") };
  throw new InvalidArgumentError("Expected a slot in decimal digits, or + and a number of slots.");
}
