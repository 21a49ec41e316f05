// `cresset root`: the hash tree root of a state, or of a block's message.

import { hashView, withView } from "../input.ts";
import type { CommandOptions } from "../options.ts";
import { print, printJson, toText } from "../output.ts";

export function run(file: string, options: CommandOptions): Promise<void> {
  return withView(file, options, async (view) => {
    const root = await hashView(view);
    await (options.json ? printJson({ root }) : print(`${toText(root)}\n`));
  });
}
