// BLS signatures and keys, through blst. Few programs have any, so the library loads on first need.

import { createRequire } from "node:module";
import type * as Blst from "@chainsafe/blst";
import { CressetError } from "../error.ts";

const pubkeySize = 48;

let loaded: typeof Blst | undefined;

function load(): typeof Blst {
  loaded ??= createRequire(import.meta.url)("@chainsafe/blst") as typeof Blst;
  return loaded;
}

/** The specification's `bls.Verify`: false too where the key or the signature is no valid point. */
export function verifySignature(
  pubkey: Uint8Array,
  signingRoot: Uint8Array,
  signature: Uint8Array,
): boolean {
  const blst = load();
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

/**
 * The specification's `eth_aggregate_pubkeys`, of keys that lie end to end. It yields after each
 * key, where the caller may pause.
 *
 * @throws CressetError `invalid_pubkey` where a key is no valid point.
 */
export function* aggregatePubkeys(pubkeys: Uint8Array): Generator<void, Uint8Array> {
  const blst = load();
  const points: Blst.PublicKey[] = [];
  for (let start = 0; start < pubkeys.length; start += pubkeySize) {
    const pubkey = pubkeys.subarray(start, start + pubkeySize);
    try {
      points.push(blst.PublicKey.fromBytes(pubkey, true));
    } catch (cause) {
      const hex = Buffer.from(pubkey).toString("hex");
      const message = `a sync committee needs valid BLS keys, but one of its members has 0x${hex}.`;
      throw new CressetError("invalid_pubkey", message, { cause });
    }
    yield;
  }
  return blst.aggregatePublicKeys(points).toBytes();
}
