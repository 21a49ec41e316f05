// Puts a few lines of C between the addon, as it ships, and the functions that it imports. A copy
// of the addon asks for `Malloc` in place of `malloc`, so Node's own calls are left alone.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, zig } from "../../scripts/run.ts";
import { findAddon } from "../../ts/addon/load.ts";

export function addonPath(): string {
  return process.env.CRESSET_ADDON || findAddon(root);
}

/** Writes `NAME.so` from `NAME.c`, and `NAME.node`, which calls its capitalised functions. */
export async function interpose(name: string, folder: string) {
  const source = join(import.meta.dirname, `${name}.c`);
  const [shim, addon] = [join(folder, `${name}.so`), join(folder, `${name}.node`)];
  await zig("cc", "-shared", "-nostdlib", "-O2", "-o", shim, source);
  let binary = readFileSync(addonPath(), "latin1");
  for (const [, symbol] of readFileSync(source, "utf8").matchAll(/^\w+ \*?([A-Z]\w+)\(/gm)) {
    binary = binary.replaceAll(`\0${symbol.toLowerCase()}\0`, `\0${symbol}\0`);
  }
  writeFileSync(addon, binary, "latin1");
  return { shim, addon };
}
