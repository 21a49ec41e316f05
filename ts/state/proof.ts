// Merkle proofs of one node.

import { addon, type Native } from "../addon/addon.ts";

export interface Proof {
  /** What the witnesses lead to. Compare it with a root that you trust. */
  root: Uint8Array;
  leaf: Uint8Array;
  /** The leaf's generalized index under `root`. */
  gindex: bigint;
  /** The siblings on the way up, leaf first. */
  witnesses: Uint8Array[];
}

const chunkSize = 32;
/** The root, the leaf and the most witnesses that a gindex of 256 bits has. */
const scratch = new Uint8Array(chunkSize * (2 + 255));
const scratchChunks = Array.from({ length: scratch.length / chunkSize }, (_, index) =>
  scratch.subarray(index * chunkSize, (index + 1) * chunkSize),
);

/**
 * Whether the witnesses lead from the leaf at `gindex` to the root. That says nothing until you
 * have checked `root` and `gindex` against values that you trust.
 *
 * @throws TypeError or RangeError if a hash is not 32 bytes, or `gindex` no integer below 2^256.
 */
export function verifyProof(proof: Proof): boolean {
  return addon.verifyProof(proof.root, proof.leaf, proof.gindex, proof.witnesses);
}

export function proveGindex(state: Native.State, gindex: bigint | number): Proof {
  const witnesses = new Array<Uint8Array>(state.prove(gindex, scratch) - 2);
  for (let index = 0; index < witnesses.length; index++) witnesses[index] = copyChunk(index + 2);
  return { root: copyChunk(0), leaf: copyChunk(1), gindex: BigInt(gindex), witnesses };
}

/** V8 keeps so small an array on its own heap, which is far cheaper than any buffer. */
function copyChunk(index: number): Uint8Array {
  return new Uint8Array(scratchChunks[index] as Uint8Array);
}
