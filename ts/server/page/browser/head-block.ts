// The head block's root, proposer and graffiti.

import { find } from "./api.ts";
import { setText } from "./dom.ts";
import { graffiti } from "./format.ts";
import type { Status } from "./status.ts";

interface SignedBlock {
  message: { proposer_index: string; body: { graffiti: string } };
}

let shownKey: string | undefined;

/** A block that could not be had is asked for again at the next refresh. */
export async function showHeadBlock({ head }: Status): Promise<void> {
  const key = `${head?.slot} ${head?.block_root}`;
  if (key === shownKey) return;
  const root = head === null ? null : (head.block_root ?? (await findHeadRoot()));
  // Blinded, since transactions are most of a block.
  const path = `/eth/v1/beacon/blinded_blocks/${root}`;
  const block = root === null ? null : await find<SignedBlock>(path).catch(() => null);
  shownKey = block === null ? undefined : key;
  // Together, so that no graffiti ever stands beside another block's root.
  setText("head-root", root ?? "–");
  setText("proposer", block?.message.proposer_index ?? "–");
  setText("graffiti", graffiti(block?.message.body.graffiti ?? "0x") || "–");
}

/** A folder's status has no root until the head's state is loaded. */
async function findHeadRoot(): Promise<string | null> {
  const data = await find<{ root: string }>("/eth/v1/beacon/blocks/head/root").catch(() => null);
  return data?.root ?? null;
}
