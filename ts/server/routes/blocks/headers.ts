// Blocks in brief: their headers, their roots, and the heads of the chain.

import { CressetError } from "../../../error.ts";
import { mediaTypes, negotiate } from "../../accept.ts";
import { toHex } from "../../chain/ids.ts";
import type { Block, BlockQuery } from "../../chain/source.ts";
import { stateOf } from "../../route.ts";
import { dataResponse, toApiJson } from "../api-json.ts";
import { answerJson } from "../envelope.ts";
import { type Call, queryNumber, queryText, refusal } from "../state/request.ts";
import { blockOf, costOfViews, hashedViewOf } from "./block-of.ts";

export async function sendRoot(c: Call): Promise<Response> {
  negotiate(c, ["json"]);
  const block = await blockOf(c);
  return answerJson(c, block, toApiJson({ root: block.root }));
}

export async function sendHeader(c: Call): Promise<Response> {
  negotiate(c, ["json"]);
  const block = await blockOf(c);
  return answerJson(c, block, toApiJson(await headerOf(c, block)));
}

/** A list has no one subject: it is final if all its blocks are, and optimistic if any is. */
export async function sendHeaders(c: Call): Promise<Response> {
  negotiate(c, ["json"]);
  const blocks = await findBlocks(c, readQuery(c));
  await c.var.account.pay(costOfViews(blocks));
  const data: object[] = [];
  for (const block of blocks) data.push(await headerOf(c, block));
  const answer = {
    execution_optimistic: blocks.some(({ optimistic }) => optimistic),
    finalized: blocks.length > 0 && blocks.every(({ finalized }) => finalized),
    data,
  };
  return c.body(toApiJson(answer), 200, { "content-type": mediaTypes.json });
}

export async function sendHeads(c: Call): Promise<Response> {
  const data: object[] = [];
  for (const { blockRoot, blockSlot, optimistic } of c.var.source.heads()) {
    const block = blockRoot ? { root: blockRoot, slot: blockSlot } : await loadHeadBlock(c);
    data.push({ ...block, execution_optimistic: optimistic });
  }
  return dataResponse(c, data);
}

/** A folder's head names its block only once it is loaded. */
async function loadHeadBlock(c: Call): Promise<{ root: string; slot: number }> {
  const { state } = await stateOf(c, "head");
  const { root } = state.computeAnchorCheckpoint().checkpoint;
  return { root: toHex(root), slot: state.latestBlockHeader.slot };
}

/** Without a condition, the slot of the head's block. Undefined while there is no head. */
function readQuery(c: Call): BlockQuery | undefined {
  const slot = queryNumber(c, "slot");
  const parentRoot = queryText(c, "parent_root");
  if (parentRoot !== undefined && !/^0x[\da-f]{64}$/i.test(parentRoot)) {
    throw refusal("parent_root to be 0x and 64 hex digits", parentRoot);
  }
  if (slot !== undefined || parentRoot !== undefined) {
    return { slot, parentRoot: parentRoot?.toLowerCase() };
  }
  const { head } = c.var.source;
  return head && { slot: head.blockSlot };
}

/** The API has no 404 for this list. */
async function findBlocks(c: Call, query: BlockQuery | undefined): Promise<Block[]> {
  const { account, source } = c.var;
  if (query === undefined) {
    source.requireComplete();
    return [];
  }
  try {
    return await account.load((signal) => source.findBlocks(query, signal));
  } catch (error) {
    if (error instanceof CressetError && error.code === "block_not_found") return [];
    throw error;
  }
}

async function headerOf(c: Call, block: Block): Promise<object> {
  const view = await hashedViewOf(c, block);
  const message = {
    slot: view.get("slot"),
    proposer_index: view.get("proposer_index"),
    parent_root: view.parentRoot,
    state_root: view.stateRoot,
    body_root: view.rootOf("body"),
  };
  const header = { message, signature: view.signature };
  return { root: block.root, canonical: block.canonical, header };
}
