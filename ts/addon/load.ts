// Finds the native binary and loads it.

import { createRequire } from "node:module";
import { resolve, toNamespacedPath } from "node:path";
import { CressetError } from "../error.ts";
import type * as Native from "./native.js";

/** What every addon made with the Node-API layer exports. */
type Boundary = Pick<typeof Native, "setErrorClass">;

const advice =
  "Build it with `npm run build` in a clone of cresset, or name a build in CRESSET_ADDON.";

/**
 * The binary for this platform, in the package at `root`.
 *
 * @throws {CressetError} `addon_unavailable` if there is none.
 */
export function findAddon(root: string): string {
  const nodeGypBuild: { path(root: string): string } = createRequire(import.meta.url)(
    "node-gyp-build/node-gyp-build.js",
  );
  try {
    return nodeGypBuild.path(root);
  } catch (cause) {
    const message = `cresset has no addon for ${process.platform}-${process.arch} in ${root}.`;
    throw new CressetError("addon_unavailable", `${message} ${advice}`, { cause });
  }
}

/**
 * Loads `file`, bypassing `require`'s cache: each copy of this module then has an instance of its
 * own, which throws the `CressetError` that its callers import.
 *
 * @throws {CressetError} `addon_unavailable` if the file is missing or is not for this machine.
 */
export function loadAddon<Exports>(file: string): Exports & Boundary {
  const module = { exports: {} as Exports & Boundary };
  try {
    process.dlopen(module, toNamespacedPath(resolve(file)));
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    const message = `cresset cannot load its native addon: ${reason}.`;
    throw new CressetError("addon_unavailable", `${message} ${advice}`, { cause });
  }
  module.exports.setErrorClass(CressetError);
  return module.exports;
}
