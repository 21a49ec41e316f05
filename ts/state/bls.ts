// BLS signatures, checked by blst. Few programs check one, so the library loads on first need.

import { createRequire } from "node:module";
import type * as Blst from "@chainsafe/blst";

let blst: typeof Blst | undefined;

/** The specification's `bls.Verify`: false too where the key or the signature is no valid point. */
export function verifySignature(
  pubkey: Uint8Array,
  signingRoot: Uint8Array,
  signature: Uint8Array,
): boolean {
  blst ??= createRequire(import.meta.url)("@chainsafe/blst") as typeof Blst;
  let key: Blst.PublicKey;
  let point: Blst.Signature;
  try {
    // Each is checked to lie in its group, and not to be the point at infinity.
    key = blst.PublicKey.fromBytes(pubkey, true);
    point = blst.Signature.fromBytes(signature, true, true);
  } catch {
    return false;
  }
  return blst.verify(signingRoot, key, point);
}
