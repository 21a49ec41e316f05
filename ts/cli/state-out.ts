// Where `--out` sends a state, as raw SSZ, and the summary that is printed once it is there.

import { CressetError } from "../error.ts";
import type { BeaconStateView } from "../state/index.ts";
import { type Write, withOutFile } from "./out-file.ts";
import { print, printJson, printRows } from "./output.ts";
import { withProgress } from "./progress.ts";

export type Save = (state: BeaconStateView) => Promise<void>;

/** Without `out`, `save` does nothing. With `-`, the state is all that is printed. */
export async function withStateOut(
  { out, json }: { out?: string; json?: boolean },
  work: (save: Save) => Promise<object>,
): Promise<void> {
  if (out !== "-") {
    const summary = await (out === undefined
      ? work(async () => {})
      : withOutFile(out, (write) => work((state) => writeState(state, write))));
    return json ? printJson(summary) : printRows(Object.entries(summary));
  }
  if (json || process.stdout.isTTY) {
    const got = json ? "--json" : "a terminal";
    throw new CressetError("invalid_option", `--out - writes SSZ to a pipe or file, got ${got}.`);
  }
  await work((state) => writeState(state, print));
}

function writeState(state: BeaconStateView, write: Write): Promise<void> {
  const size = state.serializedSize();
  let written = 0;
  const writeAll = async (): Promise<void> => {
    for await (const chunk of state.streamSsz()) {
      await write(chunk);
      written += chunk.length;
    }
  };
  return withProgress(() => `Writing: ${Math.floor((100 * written) / size)}%`, writeAll);
}
