// `cresset get`: the value at a path. A list has one element on each line, with or without
// `--json`, and a long one is read as it is printed: mainnet's validators are 1 GB of JSON.

import { fstatSync } from "node:fs";
import { CressetError } from "../../error.ts";
import { BeaconBlockView } from "../../state/index.ts";
import { type View, withView } from "../input.ts";
import type { CommandOptions } from "../options.ts";
import { type Json, print, printJson, toJson, toText } from "../output.ts";
import { withProgress } from "../progress.ts";

/** Longer than any string of bytes or bits in a state, which must be read whole to print as hex. */
const wholeLengthMax = 8192;
const batchLength = 512;

export function run(file: string, path: string, options: CommandOptions): Promise<void> {
  // The empty path is the whole state, which no heap holds as JSON.
  if (path.trim() === "") {
    throw new CressetError("invalid_path", "expected a path such as validators[5], got none.");
  }
  const json = options.json ?? false;
  return withView(file, options, (view) => {
    if (view instanceof BeaconBlockView) return printValue(JSON.parse(view.toJson(path)), json);
    const length = listLength(view, path);
    if (length > wholeLengthMax) {
      return printList(length, (index) => toJson(view.get(`${path}[${index}]`)), json);
    }
    return printValue(toJson(view.get(path)), json);
  });
}

function printValue(value: Json, json: boolean): Promise<void> {
  if (Array.isArray(value)) return printList(value.length, (index) => value[index], json);
  return json || typeof value === "object" ? printJson(value) : print(`${value}\n`);
}

/** Zero for what is no list. If the path is at fault, reading its value says why. */
function listLength(view: View, path: string): number {
  try {
    return Number(view.get(`${path}.length`));
  } catch (error) {
    if (error instanceof CressetError) return 0;
    throw error;
  }
}

function printList(
  length: number,
  element: (index: number) => Json | undefined,
  json: boolean,
): Promise<void> {
  let index = 0;
  const line = (): string =>
    json
      ? `  ${JSON.stringify(element(index))}${index < length - 1 ? "," : ""}\n`
      : `${toText(element(index))}\n`;
  const printAll = async (): Promise<void> => {
    if (json) await print("[\n");
    while (index < length) {
      let text = "";
      for (const end = Math.min(length, index + batchLength); index < end; index++) text += line();
      await print(text);
    }
    if (json) await print("]\n");
  };
  // On a terminal, or through a pager, the display would be drawn over the output.
  if (!fstatSync(process.stdout.fd).isFile()) return printAll();
  return withProgress(() => `Writing: ${Math.floor((100 * index) / length)}%`, printAll);
}
