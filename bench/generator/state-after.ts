// The state some way into a generated chain, as a cached file.

import { readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { BeaconStateView } from "../../ts/state/index.ts";
import { type BlocksInput, checksWith, readChain } from "../contenders/blocks-course.ts";
import { cachedFile } from "../harness/cache.ts";

export function stateAfter({ path, folder }: BlocksInput, blockCount: number): string {
  return cachedFile(`${basename(folder)}-after-${blockCount}.ssz`, (output) => {
    let state = BeaconStateView.createFromBytes(readFileSync(path));
    for (const block of [...readChain(folder)].slice(0, blockCount)) {
      const next = state.stateTransition(block, checksWith(false));
      state.close();
      state = next;
    }
    writeFileSync(output, state.serialize());
    state.close();
  });
}
