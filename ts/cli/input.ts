// Opens the state that a command names, from a file or from standard input.

import { CressetError } from "../error.ts";
import { BeaconStateView, type StateOptions } from "../state/index.ts";
import type { CommandOptions } from "./options.ts";
import { withProgress } from "./progress.ts";

const defaultMaxSize = 2 ** 31;
/** SSZ's offsets end here, and so does a buffer on Node 20. */
const sizeMax = 2 ** 32 - 1;

/** Opens the state for as long as `use` takes. */
export async function withState<Result>(
  file: string,
  { json: _json, ...options }: CommandOptions,
  use: (state: BeaconStateView) => Promise<Result>,
): Promise<Result> {
  const state = await (file === "-" ? openStandardInput(options) : openFile(file, options));
  try {
    return await use(state);
  } finally {
    state.close();
  }
}

export function hashState(state: BeaconStateView): Promise<Uint8Array> {
  return withProgress(
    () => "Hashing",
    () => state.hashTreeRootAsync(),
  );
}

function openFile(file: string, options: StateOptions): Promise<BeaconStateView> {
  return withProgress(
    () => "Reading",
    () => BeaconStateView.open(file, options),
  );
}

async function openStandardInput({ mapped, ...options }: StateOptions): Promise<BeaconStateView> {
  if (mapped) {
    throw new CressetError("invalid_option", "expected a file for --mapped, got standard input.");
  }
  if (process.stdin.isTTY) {
    throw new CressetError("read_failed", "expected a state on standard input, got a terminal.");
  }
  const bytes = await readStandardInput(Math.min(options.maxSize ?? defaultMaxSize, sizeMax));
  return BeaconStateView.createFromBytes(bytes, options);
}

function readStandardInput(maxSize: number): Promise<Buffer> {
  let size = 0;
  const read = async (): Promise<Buffer> => {
    const chunks: Buffer[] = [];
    for await (const chunk of process.stdin) {
      size += chunk.length;
      if (size > maxSize) {
        const expected = `expected at most ${maxSize.toLocaleString("en-US")} bytes`;
        const advice = maxSize < sizeMax ? "--max-size raises the limit" : "No state is so large";
        throw new CressetError("too_large", `${expected} on standard input, got more. ${advice}.`);
      }
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  };
  return withProgress(() => `Reading standard input: ${(size / 2 ** 20).toFixed(1)} MiB`, read);
}
