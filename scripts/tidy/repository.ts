// What tidy's rules read: the text files that git tracks, and the blobs of its history.

import { execFileSync } from "node:child_process";
import { lstatSync, readFileSync } from "node:fs";
import { extname, join } from "node:path";

export interface SourceFile {
  /** From the repository's root, with forward slashes. */
  path: string;
  text: string;
  lines: string[];
  /** JavaScript counts as TypeScript. */
  language: "zig" | "typescript" | undefined;
}

export interface Repository {
  files: SourceFile[];
  blobs: { path: string; sizeBytes: number }[];
}

export interface Finding {
  path: string;
  line?: number;
  message: string;
}

export function readRepository(folder: string): Repository {
  const files = git(folder, ["ls-files", "-z"])
    .split("\0")
    // A file that was deleted stays listed until the deletion is staged.
    .filter((path) => lstatSync(join(folder, path), { throwIfNoEntry: false })?.isFile())
    .map((path) => sourceFile(path, readFileSync(join(folder, path), "utf8")))
    .filter((file) => file.language !== undefined || !file.text.includes("\0"));
  return { files, blobs: readBlobs(folder) };
}

export function sourceFile(path: string, saved: string): SourceFile {
  const text = saved.replaceAll("\r\n", "\n");
  return { path, text, lines: text.replace(/\n$/, "").split("\n"), language: languageOf(path) };
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}

function languageOf(path: string): SourceFile["language"] {
  if (extname(path) === ".zig") return "zig";
  return /\.[cm]?[jt]s$/.test(path) ? "typescript" : undefined;
}

/** Staged blobs count too, so that a large one is found before it is history. */
function readBlobs(folder: string): Repository["blobs"] {
  const list = ["rev-list", "--single-worktree", "--objects", "--indexed-objects", "HEAD", "--"];
  const format = "--batch-check=%(objecttype) %(objectsize) %(rest)";
  const objects = git(folder, ["cat-file", format], git(folder, list));
  return [...objects.matchAll(/^blob (\d+) (.*)$/gm)].map(([, size, path = ""]) => ({
    path,
    sizeBytes: Number(size),
  }));
}

function git(cwd: string, args: string[], input?: string): string {
  return execFileSync("git", args, { cwd, input, encoding: "utf8", maxBuffer: 2 ** 28 });
}
