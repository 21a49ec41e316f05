// Reads back what `cresset proof` prints, as JSON or as rows, from one run or from several.

import { CressetError } from "../error.ts";
import type { MultiProof } from "../state/index.ts";
import { parseGindex, parseRoot } from "./proof-options.ts";

type Fields = Record<string, unknown>;

const listNames: Record<string, string> = {
  leaf: "leaves",
  gindex: "gindices",
  witness: "witnesses",
};

/** A single proof is the multiproof of its one leaf. @throws CressetError `invalid_proof`. */
export function parseProofs(text: string): MultiProof[] {
  const items = /^\s*[[{]/.test(text) ? parseJson(text.trim()) : parseRows(text);
  if (items.length === 0) refuse("expected the output of `cresset proof`, got no proof.");
  return items.map((item, index) => toProof(item, `proof ${index + 1}`));
}

function parseJson(text: string): unknown[] {
  try {
    return [JSON.parse(text)].flat();
  } catch (error) {
    try {
      // Output appended with `>>`, and JSON Lines, are documents with no commas between them.
      return JSON.parse(`[${text.replace(/([}\]])\s*(?=[{[])/g, "$1,")}]`).flat();
    } catch {
      const cause = (error as Error).message.replace(/\s+/g, " ");
      return refuse(`the JSON is cut short or damaged, as by a stray comma: ${cause}.`);
    }
  }
}

function parseRows(text: string): Fields[] {
  const proofs: Fields[] = [];
  for (const [index, line] of text.split("\n").entries()) {
    const row = line.trim().toLowerCase();
    if (row === "" || /^path\s/.test(row)) continue;
    const [, label, number, value] =
      /^(root|leaf|gindex|witness)\s+(?:(\d+)\s+)?(\S+)$/.exec(row) ?? [];
    if (label === "root") {
      proofs.push({ root: value, witnesses: [] });
    } else if (!label || !addRow(proofs.at(-1), label, number !== undefined, value)) {
      const expected = "expected JSON, or a root and then its leaf, gindex and witness rows";
      refuse(`line ${index + 1}: ${expected}, got ${show(line)}.`);
    }
  }
  return proofs;
}

/** False for a row before any root, or one that would replace an earlier row. */
function addRow(
  proof: Fields | undefined,
  label: string,
  numbered: boolean,
  value: unknown,
): boolean {
  if (proof === undefined || label in proof) return false;
  if (numbered || label === "witness") {
    const name = listNames[label] as string;
    proof[name] ??= [];
    (proof[name] as unknown[]).push(value);
  } else {
    proof[label] = value;
  }
  return true;
}

function toProof(item: unknown, name: string): MultiProof {
  if (typeof item !== "object" || item === null) {
    refuse(`${name}: expected an object, got ${show(item)}.`);
  }
  const fields = item as Fields;
  const one = <T>(key: string, read: (value: unknown, name: string) => T): T =>
    read(fields[key], `${name}, ${key}`);
  const many = <T>(key: string, read: (value: unknown, name: string) => T): T[] => {
    const values = fields[key];
    if (!Array.isArray(values)) refuse(`${name}, ${key}: expected a list, got ${show(values)}.`);
    return values.map((value, index) => read(value, `${name}, ${key}[${index}]`));
  };
  const multi = "leaves" in fields || "gindices" in fields;
  if (multi && ("leaf" in fields || "gindex" in fields)) {
    refuse(`${name}: expected leaf and gindex, or leaves and gindices, got some of each.`);
  }
  return {
    root: one("root", readRoot),
    leaves: multi ? many("leaves", readRoot) : [one("leaf", readRoot)],
    gindices: multi ? many("gindices", readGindex) : [one("gindex", readGindex)],
    witnesses: many("witnesses", readRoot),
  };
}

function readRoot(value: unknown, name: string): Uint8Array {
  const root = typeof value === "string" ? parseRoot(value.trim()) : undefined;
  return root ?? refuse(`${name}: expected 32 bytes in hex, got ${show(value)}.`);
}

function readGindex(value: unknown, name: string): bigint {
  if (typeof value === "number" && value > Number.MAX_SAFE_INTEGER) {
    refuse(`${name}: a JSON number as large as ${value} loses digits. Put it in quotes.`);
  }
  const scalar = typeof value === "string" || typeof value === "number";
  const gindex = scalar ? parseGindex(String(value).trim()) : undefined;
  if (gindex !== undefined && gindex < 2n ** 256n) return gindex;
  return refuse(`${name}: expected a whole number below 2^256, got ${show(value)}.`);
}

function show(value: unknown): string {
  if (Array.isArray(value)) return "a list";
  if (typeof value === "object" && value !== null) return "an object";
  const text = JSON.stringify(value) ?? "nothing";
  return text.length > 80 ? `${text.slice(0, 80)}...` : text;
}

function refuse(message: string): never {
  throw new CressetError("invalid_proof", message);
}
