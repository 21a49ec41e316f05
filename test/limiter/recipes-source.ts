import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { root } from "../../scripts/run.ts";

/** Writes a module where "cresset" resolves, for the length of the test, and returns its path. */
export function writeModule(source) {
  mkdirSync(join(root, ".cache"), { recursive: true });
  const folder = mkdtempSync(join(root, ".cache/limiter-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "module.ts"), source);
  return join(folder, "module.ts");
}

/** The code of each recipe in the manual, in order. */
export const recipes = [
  ...readFileSync(join(root, "docs/limiter.md"), "utf8")
    .split("## Recipes")[1]
    .matchAll(/```ts(.*?)```/gs),
].map((match) => match[1]);
