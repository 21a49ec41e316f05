// Zig compiles only what is used, so a declaration that nothing names is not even type-checked.
// The search is by name: it can miss a dead declaration that has a live namesake.

import { type Finding, lineAt, type Repository, type SourceFile } from "./repository.ts";
import { zigCode, zigMatches } from "./syntax.ts";

/** The compiler and the standard library look these up by name. */
const hooks = [
  ...["main", "build", "panic", "handleSegfault", "std_options"],
  ...["format", "jsonStringify", "hash", "eql"],
];

/** An `export` is not among the modifiers: its user is the linker. */
const declaration =
  /^ *(pub )?(?:(?:inline|noinline|extern|threadlocal) +)*(?:fn|const|var) (\w+)/gm;

const nameInString = /(?:makeNapiPropertyDescriptor|@hasDecl|@field)\([^";]*"(\w+)"/g;

export function* deadDeclarations({ files }: Repository): Iterable<Finding> {
  // A test's fixture may use a declaration, but is no reason to keep it.
  const product = files.filter(
    ({ language, path }) => language === "zig" && !path.startsWith("test/"),
  );
  const usedAnywhere = new Set([...hooks, ...product.flatMap((file) => uses(file, "public"))]);
  for (const file of product) {
    const code = zigCode(file.text);
    const usedHere = new Set(uses(file, "private"));
    for (const { 1: isPublic, 2: name = "", index } of code.matchAll(declaration)) {
      if (name === "_" || (isPublic ? usedAnywhere : usedHere).has(name)) continue;
      const message = `${name} is never used${isPublic ? "" : " in its file"}.`;
      yield { path: file.path, line: lineAt(code, index), message };
    }
  }
}

/** The names in a file that keep a declaration of the given visibility alive. */
function uses(file: SourceFile, visibility: "public" | "private"): string[] {
  // `const View = beacon.View;` uses beacon's declaration but not itself. With `pub` it only
  // passes the name on, and uses neither.
  const alias = visibility === "public" ? "pub const" : "const";
  const code = zigCode(file.text)
    .replace(new RegExp(`(${alias} (\\w+) = .*)\\.\\2;`, "g"), "$1;")
    .replace(declaration, "");
  return [...(code.match(/\w+/g) ?? []), ...zigMatches(file, nameInString).map(({ text }) => text)];
}
