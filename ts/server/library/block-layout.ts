// What can be told of a `SignedBeaconBlock` from its offsets, without the schema of its body.

import { CressetError } from "../../error.ts";
import type { ForkName } from "../../state/index.ts";
import { toHex } from "./ids.ts";

export interface BlockLayout {
  slot: number;
  parentRoot: string;
  /** The forks whose bodies have this shape. */
  forks: [ForkName, ...ForkName[]];
}

/** The message follows its offset and the signature, and its body follows four fields. */
const messageStart = 100;
const bodyStart = messageStart + 84;
/** In the body: five lists follow the RANDAO reveal, the eth1 vote and the graffiti. */
const listsStart = 200;
const listsEnd = listsStart + 5 * 4;
const syncAggregateSizes = { mainnet: 160, minimal: 100 };

/** By how many offsets follow the sync aggregate. */
const forksByOffsetCount: BlockLayout["forks"][] = [
  ["altair"],
  ["bellatrix"],
  ["capella"],
  ["deneb"],
  ["electra", "fulu", "gloas"],
];

export function isBlock(start: Buffer): boolean {
  if (start.length < bodyStart || start.readUInt32LE(0) !== messageStart) return false;
  return start.readUInt32LE(bodyStart - 4) === bodyStart - messageStart;
}

/**
 * `start` is the first kilobyte or more of a block of `size` bytes.
 *
 * @throws CressetError `invalid_ssz` if the block is cut before its last field, or fits no fork.
 */
export function readBlockLayout(start: Buffer, size: number): BlockLayout {
  const body = start.subarray(bodyStart);
  const fixedSize = isBlock(start) && body.length >= listsEnd ? body.readUInt32LE(listsStart) : 0;
  const { mainnet, minimal } = syncAggregateSizes;
  const laterStart = listsEnd + (fixedSize >= listsEnd + mainnet ? mainnet : minimal);
  const forks: BlockLayout["forks"] | undefined =
    fixedSize === listsEnd ? ["phase0"] : forksByOffsetCount[(fixedSize - laterStart) / 4];
  if (forks === undefined || fixedSize > body.length) {
    const message = `expected a signed beacon block, got ${size} bytes that fit no fork.`;
    throw new CressetError("invalid_ssz", message);
  }
  const lastField = bodyStart + body.readUInt32LE(fixedSize - 4);
  // Altair's body ends its fixed part with the sync aggregate, and not with an offset.
  const sizeLeast = forks[0] === "altair" ? bodyStart + body.readUInt32LE(listsEnd - 4) : lastField;
  if (size < sizeLeast) {
    const message = `expected a block of ${sizeLeast} bytes or more, got ${size}.`;
    throw new CressetError("invalid_ssz", `${message} The download may be incomplete.`);
  }
  return {
    slot: Number(start.readBigUInt64LE(messageStart)),
    parentRoot: toHex(start.subarray(messageStart + 16, messageStart + 48)),
    forks,
  };
}
