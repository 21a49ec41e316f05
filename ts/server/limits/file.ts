// Reads a limits file: YAML, of which JSON is a part.

import { once } from "node:events";
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import { Worker } from "node:worker_threads";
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

/** Thousands of keys take a second to parse, which a reload must not take from the requests. */
const workerSource = `
  const { parentPort, workerData } = require("node:worker_threads");
  const { parseDocument } = require(workerData.parser);
  const document = parseDocument(workerData.text, { merge: true, logLevel: "error" });
  const [fault] = [...document.errors, ...document.warnings];
  try {
    const place = fault?.linePos?.[0];
    parentPort.postMessage(fault ? { code: fault.code, ...place } : { value: document.toJS() });
  } catch {
    parentPort.postMessage({ code: "BAD_ALIAS" });
  }
`;

/** A fault is only a code and a place, since the parser's own messages would quote keys. */
type Parsed = { value: LimitsConfig | null } | { code: string; line?: number; col?: number };

async function parseYaml(text: string, path: string): Promise<LimitsConfig> {
  const workerData = { text, parser: createRequire(import.meta.url).resolve("yaml") };
  const worker = new Worker(workerSource, { eval: true, execArgv: [], workerData });
  const [parsed] = (await once(worker, "message")) as [Parsed];
  if ("value" in parsed && parsed.value !== null) return parsed.value;
  const message = `${path}: expected YAML or JSON, got ${describe(parsed)}.`;
  throw new CressetError("invalid_limits", message);
}

function describe(parsed: Parsed): string {
  // A file that is being written is empty for a moment, and must not pass for one without keys.
  if ("value" in parsed) return "an empty file; write {} for the defaults";
  const { code, line, col } = parsed;
  if (line === undefined) return 'a bad alias; put a value that starts with "*" in quotes';
  return `an error at line ${line}, column ${col} (${code.toLowerCase().replaceAll("_", " ")})`;
}
