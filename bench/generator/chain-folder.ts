// The generated chain as a cached folder, with a file SLOT.ssz for each signed block.

import { createHash } from "node:crypto";
import { basename } from "node:path";
import type { StateInput } from "../contenders/state-course.ts";
import { cachedFile } from "../harness/cache.ts";
import { largeHeap, runScript } from "../harness/contest.ts";
import { type ChainOptions, generateChain } from "./chain.ts";
import { savedKeys } from "./saved-keys.ts";
import { generateState } from "./state.ts";

/** The name holds the digest of a small chain, so that a changed generator makes a new folder. */
export function chainFolder(state: StateInput, options: ChainOptions): string {
  const { blockCount, participation, lateShare } = options;
  const digest = createHash("sha256").update(JSON.stringify([participation, lateShare]));
  for (const { bytes } of generateChain(generateState(1000), { ...options, blockCount: 16 })) {
    digest.update(bytes);
  }
  const revision = digest.digest("hex").slice(0, 8);
  return cachedFile(`${basename(state.path, ".ssz")}-chain-${blockCount}-${revision}`, (folder) =>
    runScript({
      script: "blocks-generator",
      input: { ...state, loadKeysFrom: savedKeys(state), folder, options },
      nodeOptions: largeHeap,
    }),
  );
}
