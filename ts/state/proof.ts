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

/**
 * Whether the witnesses lead from the leaf at `gindex` to the root. That says nothing until you
 * have checked `root` and `gindex` against values that you trust.
 *
 * @throws TypeError or RangeError if a hash is not 32 bytes, or `gindex` no integer below 2^256.
 */
export function verifyProof(proof: Proof): boolean {
  return addon.verifyProof(proof.root, proof.leaf, proof.gindex, proof.witnesses);
}

/** The hashes of one proof are views of one fresh buffer, which costs a tenth of a buffer each. */
export function proveGindex(state: Native.State, gindex: bigint | number): Proof {
  const count = state.prove(gindex, scratch);
  const { buffer } = scratch.slice(0, count * chunkSize);
  const witnesses = new Array<Uint8Array>(count - 2);
  for (let index = 2; index < count; index++) {
    witnesses[index - 2] = new Uint8Array(buffer, index * chunkSize, chunkSize);
  }
  const root = new Uint8Array(buffer, 0, chunkSize);
  const leaf = new Uint8Array(buffer, chunkSize, chunkSize);
  return { root, leaf, gindex: BigInt(gindex), witnesses };
}
