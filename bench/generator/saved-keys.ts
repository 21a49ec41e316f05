// The generated state's public keys, decompressed once, for the peers to load.

import { basename } from "node:path";
import type { StateInput } from "../contenders/state-course.ts";
import { cachedFile } from "../harness/cache.ts";
import { runScript } from "../harness/contest.ts";

/** The path of lodestar-z's cache of the state's decompressed public keys. */
export function savedKeys(state: StateInput): string {
  return cachedFile(`${basename(state.path, ".ssz")}.pkix`, (saveKeysTo) =>
    runScript({ script: "state-lodestar-z", input: { ...state, saveKeysTo } }),
  );
}
