// The Beacon API's `state_id` and `block_id`. They become keys to look up, and never paths.

import { refusal } from "../../refusal.ts";

export type Id<Name> = { name: Name } | { slot: number } | { root: string };

const stateNames = ["head", "genesis", "finalized", "justified"] as const;
const blockNames = ["head", "genesis", "finalized"] as const;

/** No client writes the last: it is the state right after a block. */
export type StateId = Id<(typeof stateNames)[number]> | { blockRoot: string };
export type BlockId = Id<(typeof blockNames)[number]>;

export function parseStateId(text: string): StateId {
  return parseId(text, stateNames, "state_id");
}

export function parseBlockId(text: string): BlockId {
  return parseId(text, blockNames, "block_id");
}

function parseId<Name>(text: string, names: readonly Name[], subject: string): Id<Name> {
  const name = names.find((each) => each === text);
  if (name !== undefined) return { name };
  if (/^0x[0-9a-f]{64}$/i.test(text)) return { root: text.toLowerCase() };
  // A slot past 2^53 is rounded, but never to one that a file can have.
  if (/^\d{1,20}$/.test(text) && BigInt(text) < 2n ** 64n) return { slot: Number(text) };
  const expected = `${names.join(", ")}, a slot, or a root as 0x and 64 hex digits`;
  throw refusal(`invalid_${subject}`, subject, expected, text);
}

/** A root in the form that ids are compared in. */
export function toHex(bytes: Uint8Array): string {
  return `0x${Buffer.from(bytes).toString("hex")}`;
}
