// `cresset advance`: the state at a later slot, as if no block had come, written as raw SSZ.

import { CressetError } from "../../error.ts";
import type { BeaconStateView } from "../../state/index.ts";
import type { AdvanceOptions } from "../advance-options.ts";
import { hashState, withState } from "../input.ts";
import { type Write, withOutFile } from "../out-file.ts";
import { print, printJson, printRows } from "../output.ts";
import { withProgress } from "../progress.ts";

type Summary = { fork: string; slot: number; root: Uint8Array };

export async function run(file: string, options: AdvanceOptions): Promise<void> {
  const { out, json } = options;
  if (out !== "-") {
    const summary = await withOutFile(out, (write) => advanceInto(write, file, options));
    return json ? printJson(summary) : printRows(Object.entries(summary));
  }
  if (json || process.stdout.isTTY) {
    const got = json ? "--json" : "a terminal";
    throw new CressetError("invalid_option", `--out - writes SSZ to a pipe or file, got ${got}.`);
  }
  await advanceInto(print, file, options);
}

function advanceInto(write: Write, file: string, options: AdvanceOptions): Promise<Summary> {
  const { to, out: _out, maxSlots, ...stateOptions } = options;
  return withState(file, stateOptions, async (state) => {
    const advanced = await advance(state, to.slots + (to.relative ? state.slot : 0), maxSlots);
    try {
      const root = await hashState(advanced);
      await writeState(advanced, write);
      if (advanced.slot > state.slot) console.error(forecastNote(state.slot));
      return { fork: advanced.forkName, slot: advanced.slot, root };
    } finally {
      advanced.close();
    }
  });
}

function forecastNote(fromSlot: number): string {
  return (
    `note: this is a forecast, and the chain's state only if no block came ` +
    `after slot ${fromSlot}. Do not serve it for checkpoint sync.`
  );
}

function advance(state: BeaconStateView, slot: number, maxSlots?: number) {
  const from = state.slot;
  let reached = from;
  const onProgress = (progress: number): void => {
    reached = progress;
  };
  return withProgress(
    () => `Advancing: ${reached - from} of ${slot - from} slots`,
    () => state.processSlotsAsync(slot, { maxSlots, onProgress }).catch(nameFlag),
  );
}

function nameFlag(error: unknown): never {
  if (!(error instanceof CressetError) || error.code !== "too_far") throw error;
  throw new CressetError(error.code, error.message.replaceAll("maxSlots", "--max-slots"));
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
