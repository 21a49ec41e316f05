// Paths that last as long as the running test.

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

/** A path in a new, empty folder. */
export function scratchFile(name = "limits.bin"): string {
  const folder = mkdtempSync(join(tmpdir(), "cresset-limiter-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return join(folder, name);
}
