// Merkle proofs.

import { type Proof, proveGindex } from "../proof.ts";
import { OperationQueries } from "./operations.ts";

export class ProofQueries extends OperationQueries {
  /**
   * Proves the node at a path or a generalized index. The leaf of a packed element, such as a
   * balance, is the chunk that holds it.
   *
   * @throws CressetError `invalid_path`, `index_out_of_range` or `invalid_gindex`.
   */
  prove(target: string | bigint | number): Proof {
    const gindex = typeof target === "string" ? this.native.gindexOf(target) : target;
    return proveGindex(this.native, gindex);
  }

  /** The witnesses of `prove(gindex)`, leaf first. */
  getSingleProof(gindex: bigint | number): Uint8Array[] {
    return proveGindex(this.native, gindex).witnesses;
  }
}
