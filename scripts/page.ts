// Turns the page's sources into a module of strings, so that the server reads no file for it.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { root } from "./run.ts";

export const pageSources = join(root, "ts/server/page/browser");

export function buildPage(): void {
  const script = bundle("main.ts");
  const style = bundle("page.css");
  const html = readFileSync(join(pageSources, "page.html"), "utf8")
    .replace("</style>", () => `${style}</style>`)
    .replace("</script>", () => `${script}</script>`);
  const lines = Object.entries({ script, style, html }).map(
    ([name, text]) => `export const ${name}: string = ${JSON.stringify(text)};\n`,
  );
  const module = `// Written by scripts/page.ts from browser/.\n\n${lines.join("")}`;
  writeFileSync(join(pageSources, "../assets.ts"), module);
}

/** Not minified, so that a visitor can read what runs. */
function bundle(entry: string): string {
  const { outputFiles } = buildSync({
    absWorkingDir: pageSources,
    entryPoints: [entry],
    bundle: true,
    format: "esm",
    target: "es2022",
    write: false,
  });
  return outputFiles.map(({ text }) => text).join("");
}
