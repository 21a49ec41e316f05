// Reads a limits file: YAML, of which JSON is a part.

import { dirname, resolve } from "node:path";
import { CressetError } from "../../error.ts";
import { readTextFile } from "../../state/text-file.ts";
import { type LimitsConfig, parseRules, type Rules } from "./config.ts";

const sizeMax = 4 * 1024 * 1024;

/** @throws CressetError `invalid_limits`, or a code of `readTextFile`. */
export async function readRules(path: string): Promise<Rules> {
  const config = await parseYaml(await readTextFile(path, sizeMax), path);
  const rules = parseRules(config, path);
  if (rules.store.file !== undefined) rules.store.file = resolve(dirname(path), rules.store.file);
  return rules;
}

/** The parser's own messages quote the file, and so its keys. */
async function parseYaml(text: string, path: string): Promise<LimitsConfig> {
  const { parseDocument } = await import("yaml");
  const refuse = (got: string): Error =>
    new CressetError("invalid_limits", `${path}: expected YAML or JSON, got ${got}.`);
  const document = parseDocument(text, { merge: true, logLevel: "error" });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault !== undefined) {
    const { line, col } = fault.linePos?.[0] ?? { line: 1, col: 1 };
    const cause = fault.code.toLowerCase().replaceAll("_", " ");
    throw refuse(`an error at line ${line}, column ${col} (${cause})`);
  }
  let config: LimitsConfig | null;
  try {
    config = document.toJS();
  } catch {
    throw refuse('an alias that cannot be resolved; put a value that starts with "*" in quotes');
  }
  // A file that is being written is empty for a moment, and must not pass for one without keys.
  if (config === null) throw refuse("an empty file; write {} for the defaults");
  return config;
}
