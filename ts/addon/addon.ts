// The native addon, typed by the declaration that `zig build` generates.

import { fileURLToPath } from "node:url";
import { findAddon, loadAddon } from "./load.ts";
import type * as Native from "./native.js";

export type { Native };

// Two levels up from both ts/addon and dist/addon.
const packageRoot = fileURLToPath(new URL("../..", import.meta.url));

/** CRESSET_ADDON names another binary to load, such as a debug build. */
export const addon: typeof Native = loadAddon<typeof Native>(
  process.env.CRESSET_ADDON || findAddon(packageRoot),
);
