// Blocks of the mainnet preset, made by Lodestar.

import { ssz } from "@lodestar/types";
import { toHex } from "../support/hex.ts";
import { randomValue, seededRandom } from "../support/random-state.ts";

/** `change` may edit the message. */
export function sampleBlock(slot, fork = "deneb", change = (_message) => {}) {
  const type = ssz[fork].SignedBeaconBlock;
  const value = randomValue(type, seededRandom(slot), 2);
  value.message.slot = slot;
  change(value.message);
  const root = toHex(ssz[fork].BeaconBlock.hashTreeRoot(value.message));
  return { value, root, bytes: Buffer.from(type.serialize(value)), json: type.toJson(value) };
}
