// The public test vectors. They are too large to commit, so CRESSET_VECTORS names their folder.

import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { describe, it } from "vitest";

const variable = process.env.CRESSET_VECTORS;

/** The absolute path of the vectors' folder, if there is one. */
export const vectorsFolder: string | undefined = variable ? resolve(variable) : undefined;

/** A path inside the vectors' folder. Call it under `describeVectors`. */
export function vectorPath(...parts: string[]): string {
  if (vectorsFolder === undefined || !existsSync(join(vectorsFolder, "state-roots.tsv"))) {
    throw new Error(`Expected CRESSET_VECTORS to name the vectors' folder, got ${variable}.`);
  }
  return join(vectorsFolder, ...parts);
}

/** A suite that needs the vectors. Without them its body is not run, and it says so. */
export function describeVectors(name: string, body: (folder: string) => void): void {
  if (vectorsFolder === undefined) it.skip(`${name} (CRESSET_VECTORS is not set)`);
  else describe(name, () => body(vectorPath()));
}
