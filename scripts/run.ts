// Runs the toolchain's programs from the repository's root, and fails when they fail.

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { join } from "node:path";

export const root: string = join(import.meta.dirname, "..");

const require = createRequire(import.meta.url);

/** Runs Node on the caller's terminal. */
export async function node(...args: string[]): Promise<void> {
  const child = spawn(process.execPath, args, { cwd: root, stdio: "inherit" });
  await succeeded(child, `node ${args.join(" ")}`);
}

/** Runs a TypeScript program. */
export function tsx(file: string, ...args: string[]): Promise<void> {
  return node("--import", "tsx", file, ...args);
}

/** Runs a package's command by its file, which needs no shell on any platform. */
export function tool(file: string, ...args: string[]): Promise<void> {
  return node(join("node_modules", file), ...args);
}

/**
 * Runs the compiler, shows its output and returns it. The binary is run itself, because the
 * package's wrapper exits 0 when the compiler dies of a signal; and piped, because it overwrites
 * the start of a file that its output is redirected to.
 */
export async function zig(...args: string[]): Promise<string> {
  const name = process.platform === "win32" ? "zig.exe" : "zig";
  const binary = require.resolve(`@zigc/${process.platform}-${process.arch}/bin/${name}`);
  const child = spawn(binary, args, { cwd: root, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text: string) => {
      output += text;
      process.stderr.write(text);
    });
  }
  await succeeded(child, `zig ${args.join(" ")}`);
  return output;
}

/** Runs a script's body. A failure prints without a stack: the failed program has said why. */
export function main(body: () => Promise<void>): void {
  body().catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
}

async function succeeded(child: ChildProcess, command: string): Promise<void> {
  const [code, signal] = await once(child, "close");
  if (code !== 0) throw new Error(`\`${command}\` ended with ${signal ?? `exit code ${code}`}.`);
}
