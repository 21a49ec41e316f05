// `cresset proof`: a Merkle proof of one node, with its witnesses from the leaf up.

import { hashState, withState } from "../input.ts";
import type { CommandOptions } from "../options.ts";
import { printJson, printRows } from "../output.ts";

export function run(file: string, target: string, options: CommandOptions): Promise<void> {
  const path = /^(\d+|0x[\da-f]+)$/i.test(target) ? null : target;
  return withState(file, options, async (state) => {
    // Proving would hash too, but would block the progress display while it did.
    await hashState(state);
    const { root, leaf, gindex, witnesses } = state.prove(path ?? BigInt(target));
    if (options.json) return printJson({ path, root, leaf, gindex, witnesses });
    return printRows([
      ["root", root],
      ["leaf", leaf],
      ["gindex", gindex],
      ...witnesses.map((witness, index): [string, unknown] => [`witness ${index}`, witness]),
    ]);
  });
}
