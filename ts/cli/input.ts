// Opens the state or block that a command names, from a file or from standard input.

import { CressetError } from "../error.ts";
import { type BeaconBlockView, BeaconStateView, type StateOptions } from "../state/index.ts";
import { openAny } from "../state/open-any.ts";
import type { CommandOptions } from "./options.ts";
import { withProgress } from "./progress.ts";

export type View = BeaconStateView | BeaconBlockView;

const defaultMaxSize = 2 ** 31;
/** SSZ's offsets end here, and so does a buffer on Node 20. */
const sizeMax = 2 ** 32 - 1;

/** Opens the state for as long as `use` takes. */
export function withState<Result>(
  file: string,
  { json: _json, ...options }: CommandOptions,
  use: (state: BeaconStateView) => Promise<Result>,
): Promise<Result> {
  const open = async (input: string | Buffer): Promise<BeaconStateView> =>
    typeof input === "string"
      ? BeaconStateView.open(input, options)
      : BeaconStateView.createFromBytes(input, options);
  return withInput(file, options, open, use);
}

/** As `withState`, for a command that takes a block too. */
export function withView<Result>(
  file: string,
  { json: _json, ...options }: CommandOptions,
  use: (view: View) => Promise<Result>,
): Promise<Result> {
  return withInput(file, options, (input) => openAny(input, options), use);
}

export function hashView(view: View): Promise<Uint8Array> {
  return withProgress(
    () => "Hashing",
    () => view.hashTreeRootAsync(),
  );
}

async function withInput<Opened extends View, Result>(
  file: string,
  options: StateOptions,
  open: (input: string | Buffer) => Promise<Opened>,
  use: (view: Opened) => Promise<Result>,
): Promise<Result> {
  const view = await (file === "-"
    ? standardInput(options).then(open)
    : withProgress(
        () => "Reading",
        () => open(file),
      ));
  try {
    return await use(view);
  } finally {
    view.close();
  }
}

async function standardInput({ mapped, maxSize }: StateOptions): Promise<Buffer> {
  if (mapped) {
    throw new CressetError("invalid_option", "expected a file for --mapped, got standard input.");
  }
  if (process.stdin.isTTY) {
    throw new CressetError("read_failed", "expected a state on standard input, got a terminal.");
  }
  return readStandardInput(Math.min(maxSize ?? defaultMaxSize, sizeMax));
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
