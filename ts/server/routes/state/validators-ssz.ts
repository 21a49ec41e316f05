// Balances and identities as SSZ: rows of a uint64 index and then some of the registry's columns.

import type { BeaconStateView } from "../../../state/index.ts";
import { batches } from "./rows.ts";

const columnsOf = {
  balances: ["balance"],
  identities: ["pubkey", "activationEpoch"],
} as const;

const rowsPerChunk = 4096;
const indexWordCount = 2;

/** Without `rows`, of every validator. Every host that the addon builds for is little-endian. */
export async function* validatorsSsz(
  state: BeaconStateView,
  form: keyof typeof columnsOf,
  rows: Uint32Array | undefined,
): AsyncIterable<Uint8Array> {
  for (const batch of batches(rows ?? state.validatorCount, rowsPerChunk)) {
    const columns = columnsOf[form].map((name) => wordsOf(state.getValidatorColumn(name, batch)));
    yield new Uint8Array(interleave(batch, columns).buffer);
  }
}

function wordsOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint32Array {
  return new Uint32Array(buffer, byteOffset, byteLength / 4);
}

function interleave(indices: Uint32Array, columns: Uint32Array[]): Uint32Array {
  const count = indices.length;
  const stride = columns.reduce((sum, column) => sum + column.length / count, indexWordCount);
  const words = new Uint32Array(stride * count);
  for (let row = 0; row < count; row++) words[row * stride] = indices[row] as number;
  let offset = indexWordCount;
  for (const column of columns) {
    const width = column.length / count;
    for (let row = 0; row < count; row++) {
      for (let word = 0; word < width; word++) {
        words[row * stride + offset + word] = column[row * width + word] as number;
      }
    }
    offset += width;
  }
  return words;
}
