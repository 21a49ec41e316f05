// The options of `cresset income`.

import { Option } from "commander";
import { choiceOption, textOption } from "./options.ts";
import { type SelectorOptions, selectorOptions } from "./selector-options.ts";
import { type ReplayOptions, replayOptions } from "./transition-options.ts";

export type IncomeFlags = ReplayOptions &
  SelectorOptions & { by?: "epoch" | "day"; timeZone?: string; summary?: boolean };

export function incomeOptions(): Option[] {
  return [
    choiceOption("--by <period>", ["epoch", "day"], "the whole range"),
    textOption("--time-zone <name>", "for days, such as Europe/Berlin (default: UTC)"),
    ...selectorOptions(),
    new Option("--summary", "print each period's sums instead"),
    ...replayOptions().filter((option) => option.long !== "--out"),
  ];
}
