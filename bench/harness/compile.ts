// Turns bench/ into JavaScript, so that contenders run without a loader's time and memory.

import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import typescript from "typescript";

const repository = fileURLToPath(new URL("../..", import.meta.url));
const output = join(repository, ".cache", "compiled");
const compilerOptions = {
  target: typescript.ScriptTarget.ES2022,
  module: typescript.ModuleKind.ESNext,
  rewriteRelativeImportExtensions: true,
};

/** Returns the compiled bench/. The ts/ beside it is a link to dist/, the code that users get. */
export function compileBenchmarks(): string {
  rmSync(output, { recursive: true, force: true });
  const names = readdirSync(join(repository, "bench"), { recursive: true, encoding: "utf8" });
  for (const name of names.filter((candidate) => candidate.endsWith(".ts"))) {
    const source = readFileSync(join(repository, "bench", name), "utf8");
    const target = join(output, "bench", name.replace(/\.ts$/, ".js"));
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, typescript.transpile(source, compilerOptions));
  }
  symlinkSync(join(repository, "dist"), join(output, "ts"), "junction");
  return join(output, "bench");
}
