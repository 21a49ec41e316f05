// The manual's pages, and the code blocks in them.

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../scripts/run.ts";

export interface Sample {
  page: string;
  /** The page and line, as a test's name. */
  place: string;
  language: string;
  code: string;
}

export const read = (path: string): string => readFileSync(join(root, path), "utf8");

/** Paths from the repository's root, of the files at any depth whose names end so. */
export function filesIn(folder: string, ending: string): string[] {
  return readdirSync(join(root, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name.replaceAll("\\", "/")}`)
    .sort();
}

export const pages = ["README.md", "CONTRIBUTING.md", "SECURITY.md", ...filesIn("docs", ".md")];

export const codeBlock = /^ *```(\w*)\r?\n(.*?)^ *```/gms;

export const samples: Sample[] = pages.flatMap((page) => {
  const text = read(page);
  return Array.from(text.matchAll(codeBlock), ({ 1: language, 2: code, index }) => {
    const line = text.slice(0, index).split("\n").length;
    return { page, place: `${page}:${line}`, language, code };
  });
});
