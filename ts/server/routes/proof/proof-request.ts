// Reads and bounds what the proof routes are asked for, before any state is loaded.

import type { Context } from "hono";
import type { ProofOptions, ProofTarget } from "../../../state/index.ts";
import { ApiError } from "../../api-error.ts";

export interface ProofRequest {
  targets: ProofTarget[];
  options: ProofOptions;
  multi: boolean;
}

const targetCountMax = 1000;

/** What Lodestar's client decodes. It describes up to 8,192 leaves. */
const descriptorSizeMax = 2048;

/** The longest path in any fork has under 200 characters, even with a public key. */
const pathLengthMax = 256;

export function readDescriptor(c: Context): Uint8Array {
  const format = single(c, "format");
  const digits = /^(?:0x)?((?:[\da-f]{2})+)$/i.exec(format ?? "")?.[1];
  if (digits === undefined) refuse("format to be a proof descriptor in hex", format);
  const size = digits.length / 2;
  if (size > descriptorSizeMax) refuse(`a descriptor of at most ${descriptorSizeMax} bytes`, size);
  return Buffer.from(digits, "hex");
}

/** A misspelled `anchor` would give a valid proof to the wrong root, so no name is ignored. */
export function readProofQuery(c: Context): ProofRequest {
  checkNames(c.req.query(), ["path", "anchor", "below"]);
  return {
    targets: [toTarget(single(c, "path"), "path")],
    options: toOptions(single(c, "anchor"), single(c, "below")),
    multi: false,
  };
}

export function readProofBody(c: Context, body: unknown): ProofRequest {
  const [parameter] = Object.keys(c.req.query());
  if (parameter !== undefined) refuse("a POST's options in its body, not its query", parameter);
  if (typeof body !== "object" || body === null || Array.isArray(body)) {
    refuse('a body such as {"paths":["validators[5]"]}', body);
  }
  checkNames(body, ["paths", "anchor", "below", "multi"]);
  const { paths, anchor, below, multi } = body as Record<string, unknown>;
  if (!Array.isArray(paths)) refuse("paths to be a list", paths);
  if (paths.length === 0 || paths.length > targetCountMax) {
    refuse(`from 1 to ${targetCountMax} paths`, paths.length);
  }
  if (typeof (multi ?? false) !== "boolean") refuse("multi to be true or false", multi);
  return {
    targets: paths.map((path, index) => toTarget(path, `paths[${index}]`)),
    options: toOptions(anchor, below),
    multi: multi === true,
  };
}

/** Many languages write an option that is not set as null. */
function toOptions(anchor: unknown, below: unknown): ProofOptions {
  const options: ProofOptions = {};
  if (anchor !== undefined && anchor !== null) options.anchor = toTarget(anchor, "anchor");
  if (below !== undefined && below !== null) {
    options.below = toGindex(below) ?? refuse("below to be a gindex", below);
  }
  return options;
}

function toTarget(value: unknown, name: string): ProofTarget {
  const gindex = toGindex(value);
  if (gindex !== undefined) return gindex;
  if (typeof value === "string" && value.length <= pathLengthMax) return value;
  const path = `a path of at most ${pathLengthMax} characters, such as validators[5]`;
  return refuse(`${name} to be ${path}, or a gindex (in quotes from 2^53 on)`, value);
}

function toGindex(value: unknown): bigint | undefined {
  const text = Number.isSafeInteger(value) ? String(value) : value;
  if (typeof text !== "string" || !/^(\d{1,78}|0x[\da-f]{1,64})$/i.test(text)) return undefined;
  const gindex = BigInt(text);
  return gindex > 0n && gindex < 2n ** 256n ? gindex : refuse("a gindex from 1 to 2^256 - 1", text);
}

function single(c: Context, name: string): string | undefined {
  const values = c.req.queries(name) ?? [];
  if (values.length <= 1) return values[0];
  const hint = name === "path" ? " (POST takes several)" : "";
  return refuse(`one ${name}${hint}`, values.length);
}

function checkNames(given: object, names: string[]): void {
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown !== undefined) refuse(`only ${names.join(", ")}`, unknown);
}

function refuse(expected: string, got: unknown): never {
  throw new ApiError(400, `Expected ${expected}, got ${show(got)}.`);
}

function show(value: unknown): string {
  if (Array.isArray(value)) return "a list";
  if (typeof value === "object" && value !== null) return "an object";
  if (typeof value === "string") return JSON.stringify(value.slice(0, 80));
  return String(value ?? "nothing");
}
