// Turns a command's selectors into a filter, reading the files of ids that they name.

import { CressetError } from "../error.ts";
import type { ValidatorStatus } from "../state/index.ts";
import { type Id, readIdFiles } from "./id-file.ts";
import type { Format, SelectorOptions } from "./selector-options.ts";

export interface Selection<Rest> {
  filter: {
    statuses: ValidatorStatus[] | undefined;
    ids: Id[] | undefined;
    withdrawalAddress: Uint8Array | undefined;
  };
  format: Format;
  /** The command's other options. */
  rest: Rest;
}

/** `files` are the command's operands, since only one thing can come from standard input. */
export async function readSelection<Options extends SelectorOptions & { json?: boolean }>(
  files: string[],
  options: Options,
): Promise<Selection<Omit<Options, keyof SelectorOptions>>> {
  const { status, id, idFile, address, format, ...rest } = options;
  if (files.includes("-") && idFile?.includes("-")) {
    const message = "expected the state or the ids on standard input, got both.";
    throw new CressetError("invalid_option", message);
  }
  const ids = idFile === undefined ? id : await readIdFiles(idFile, id);
  return {
    filter: { statuses: status, ids, withdrawalAddress: address },
    format: format ?? (options.json ? "jsonl" : "table"),
    rest,
  };
}
