// What a light client starts from: a block's header, and its sync committee with a proof.
// https://github.com/ethereum/consensus-specs/blob/master/specs/altair/light-client/full-node.md

import { refusal } from "../../refusal.ts";
import { BeaconBlockView, type BeaconStateView, forkNames } from "../../state/index.ts";
import { mediaTypes, negotiate } from "../accept.ts";
import { ApiError } from "../api-error.ts";
import { costs } from "../costs.ts";
import { type Route, stateOf } from "../route.ts";
import { toApiJson } from "./api-json.ts";
import { answerSsz, subjectHeaders } from "./envelope.ts";
import type { Call } from "./state/request.ts";

/** By the specification's names, and in its order. */
type Container = { [field: string]: Value };
type Value = bigint | Uint8Array | Uint8Array[] | Container;

/** The block's bytes, the view's copy of them, and its hashes. */
const bytesPerBlockByte = 3;

export const lightClientRoutes: Route[] = [
  {
    method: "GET",
    path: "/eth/v1/beacon/light_client/bootstrap/:block_root",
    name: "light_client_bootstrap",
    cost: costs.medium,
    handle,
  },
];

async function handle(c: Call): Promise<Response> {
  c.header("vary", "Accept", { append: true });
  const format = negotiate(c, ["json", "ssz"]);
  const root = readRoot(c.req.param("block_root") ?? "");
  const block = await c.var.account.load((signal) => c.var.source.readBlock({ root }, signal));
  if (block.forkName === "phase0") {
    throw new ApiError(404, "The block is of phase0, and light clients start from altair.");
  }
  await c.var.account.hold(bytesPerBlockByte * block.bytes.length);
  const { state } = await stateOf(c, { blockRoot: root });
  const options = { preset: state.presetName, fork: block.forkName };
  const view = BeaconBlockView.createFromBytes(block.bytes, options);
  const data = await createBootstrap(state, view).finally(() => view.close());
  if (format === "ssz") return answerSsz(c, block, serialize(data));
  const headers = { ...subjectHeaders(block), "content-type": mediaTypes.json };
  return c.body(toApiJson({ version: block.forkName, data }), 200, headers);
}

function readRoot(text: string): string {
  if (/^0x[0-9a-f]{64}$/i.test(text)) return text.toLowerCase();
  throw refusal("invalid_block_id", "block_root", "0x and 64 hex digits", text);
}

async function createBootstrap(state: BeaconStateView, block: BeaconBlockView): Promise<Container> {
  await block.hashTreeRootAsync();
  const beacon = {
    slot: BigInt(block.slot),
    proposer_index: BigInt(block.proposerIndex),
    parent_root: block.parentRoot,
    state_root: block.stateRoot,
    body_root: block.rootOf("body"),
  };
  const { pubkeys, aggregatePubkey } = state.currentSyncCommittee;
  return {
    header: { beacon, ...executionOf(state, block) },
    current_sync_committee: { pubkeys, aggregate_pubkey: aggregatePubkey },
    current_sync_committee_branch: state.prove("current_sync_committee").witnesses,
  };
}

/** Bellatrix has a payload, but its light clients are not told of it. */
function executionOf(state: BeaconStateView, block: BeaconBlockView): Container {
  if (block.forkSeq < forkNames.indexOf("capella")) return {};
  const branchOf = (path: string) => block.prove(path, { anchor: "body" }).witnesses;
  if (block.forkSeq >= forkNames.indexOf("gloas")) {
    const path = "body.signed_execution_payload_bid.message.parent_block_hash";
    return { execution_block_hash: block.rootOf(path), execution_branch: branchOf(path) };
  }
  const payload = "body.execution_payload";
  const execution: Container = {};
  // The state's header gives only the names: at genesis its values are not the block's.
  for (const name of Object.keys(JSON.parse(state.toJson("latest_execution_payload_header")))) {
    const list = /^(transactions|withdrawals)_root$/.exec(name)?.[1];
    const path = `${payload}.${list ?? name}`;
    execution[name] = list ? block.rootOf(path) : (block.get(path) as Value);
  }
  return { execution, execution_branch: branchOf(payload) };
}

/** No container here has more than one field of variable size, so it follows the fixed ones. */
function serialize(value: Value, name = ""): Uint8Array {
  if (value instanceof Uint8Array) return value;
  if (Array.isArray(value)) return Buffer.concat(value);
  if (typeof value === "bigint") return littleEndian(value, name === "base_fee_per_gas" ? 32 : 8);
  const fields = Object.entries(value);
  const parts = fields.map(([field, item]) => serialize(item, field));
  const place = fields.findIndex(isVariable);
  if (place >= 0) {
    const [tail] = parts.splice(place, 1) as [Uint8Array];
    const offset = parts.reduce((sum, part) => sum + part.length, 4);
    parts.splice(place, 0, littleEndian(BigInt(offset), 4));
    parts.push(tail);
  }
  return Buffer.concat(parts);
}

function isVariable([name, value]: [string, Value]): boolean {
  if (typeof value === "bigint" || Array.isArray(value)) return false;
  return value instanceof Uint8Array
    ? name === "extra_data"
    : Object.entries(value).some(isVariable);
}

function littleEndian(value: bigint, size: number): Uint8Array {
  return Buffer.from(value.toString(16).padStart(2 * size, "0"), "hex").reverse();
}
