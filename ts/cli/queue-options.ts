// The options of `cresset queues`.

import { Option } from "commander";
import { type CommandOptions, commandOptions } from "./options.ts";
import { type SelectorOptions, selectorOptions } from "./selector-options.ts";

export type QueueOptions = CommandOptions & SelectorOptions & { summary?: boolean };

export function queueOptions(): Option[] {
  const summary = new Option("--summary", "print only the length and the wait of each queue");
  return [
    ...selectorOptions(),
    summary.conflicts(["status", "id", "idFile", "address"]),
    ...commandOptions(),
  ];
}
