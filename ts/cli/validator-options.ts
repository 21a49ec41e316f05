// The options of `cresset validators`.

import { Option } from "commander";
import { type CommandOptions, commandOptions } from "./options.ts";
import { type SelectorOptions, selectorOptions } from "./selector-options.ts";

export type ValidatorOptions = CommandOptions &
  SelectorOptions & { summary?: boolean; pendingDeposits?: boolean };

export function validatorOptions(): Option[] {
  return [
    ...selectorOptions(),
    new Option("--summary", "print the count and the balances of each status instead"),
    new Option(
      "--pending-deposits",
      "print the queued deposits of keys that have no index yet instead",
    ).conflicts(["summary", "status"]),
    ...commandOptions(),
  ];
}
