#!/usr/bin/env node
// The `cresset` executable: runs the program and turns its outcome into an exit status.

import { CommanderError } from "commander";
import { makeProgram } from "./program.ts";

const exitStatus = { failure: 1, usage: 2 };

function fail(error: unknown): void {
  if (error instanceof CommanderError) {
    // Commander has printed its message already. It also ends `--help` this way.
    process.exitCode = error.exitCode === 0 ? 0 : exitStatus.usage;
    return;
  }
  // A reader that has seen enough, such as `head`, is no failure.
  if (error instanceof Error && "code" in error && error.code === "EPIPE") return;
  console.error(`error: ${error instanceof Error ? error.message : error}`);
  process.exitCode = exitStatus.failure;
}

// `print` rejects with the same error. Without a listener Node would also throw it, with a stack.
process.stdout.on("error", () => {});

makeProgram().parseAsync().catch(fail);
