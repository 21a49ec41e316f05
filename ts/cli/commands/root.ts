// `cresset root`: the state's hash tree root.

import { hashState, withState } from "../input.ts";
import type { CommandOptions } from "../options.ts";
import { print, printJson, toText } from "../output.ts";

export function run(file: string, options: CommandOptions): Promise<void> {
  return withState(file, options, async (state) => {
    const root = await hashState(state);
    await (options.json ? printJson({ root }) : print(`${toText(root)}\n`));
  });
}
