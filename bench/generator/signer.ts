// Signs for the generated registry. Validator i has the secret key i + 1, so the aggregate
// signature of any group is one signature, by the sum of its secrets.

import { SecretKey } from "@chainsafe/lodestar-z/blst";

export function sign(validatorIndices: Iterable<number>, signingRoot: Uint8Array): Uint8Array {
  let sum = 0;
  for (const index of validatorIndices) sum += index + 1;
  if (sum === 0) return infinity;
  const secret = Buffer.alloc(32);
  secret.writeBigUInt64BE(BigInt(sum), 24);
  return SecretKey.fromBytes(secret).sign(signingRoot).toBytes();
}

/** The signature of nobody. */
const infinity = Buffer.concat([Buffer.of(0xc0)], 96);
