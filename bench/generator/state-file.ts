// The generated state as a cached file, for every suite that needs one.

import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { cachedFile } from "../harness/cache.ts";
import { generateState } from "./state.ts";

/** The name holds the digest of a small state, so that a changed generator makes a new file. */
export function stateFile(validatorCount: number): string {
  const revision = createHash("sha256").update(generateState(1000)).digest("hex").slice(0, 8);
  return cachedFile(`fulu-${validatorCount}-${revision}.ssz`, (path) =>
    writeFileSync(path, generateState(validatorCount)),
  );
}
