// The lists that are fields of the state: the pending queues, and the proposer lookahead.

import type { BeaconStateView, ForkName, SszValue } from "../../../state/index.ts";
import { negotiate } from "../../accept.ts";
import { costOfItems, costs } from "../../costs.ts";
import type { Route } from "../../route.ts";
import { answerList, type List, pageSizeOf } from "./list.ts";
import type { Call } from "./request.ts";
import { requireFork } from "./request.ts";
import { batches, jsonArray, span } from "./rows.ts";

const rowsPerChunk = 256;
const vectors = ["proposer_lookahead", "builder_pending_payments"];

/** The addon streams a whole queue as JSON. Anything else is made a row at a time. */
const rowsPerUnit = { stream: 1000, page: 70, ssz: 24 };

export const queueRoutes: Route[] = [
  queueRoute("pending_deposits", "electra", costs.large),
  queueRoute("pending_partial_withdrawals", "electra", costs.large),
  queueRoute("pending_consolidations", "electra", costs.large),
  queueRoute("proposer_lookahead", "fulu", costs.small),
  queueRoute("builder_pending_payments", "gloas", costs.small),
  queueRoute("builder_pending_withdrawals", "gloas", costs.large),
];

function queueRoute(name: string, first: ForkName, wholeCost: number): Route {
  function cost(c: Call): number {
    return Math.min(wholeCost, costOfItems(pageSizeOf(c) ?? Infinity));
  }
  function handle(c: Call): Promise<Response> {
    async function open(state: BeaconStateView): Promise<List> {
      requireFork(state, first, name);
      const length = lengthOf(state, name);
      const pageSize = pageSizeOf(c);
      const isSsz = negotiate(c, ["json", "ssz"]) === "ssz";
      const way = isSsz ? "ssz" : pageSize === undefined ? "stream" : "page";
      await c.var.account.pay(Math.min(length, pageSize ?? length) / rowsPerUnit[way]);
      return openField(state, name, length);
    }
    return answerList(c, { name, offersSsz: true, versioned: true, open });
  }
  return { method: "GET", path: `/${name}`, name, cost, handle };
}

/** A vector has no length among its paths. */
function lengthOf(state: BeaconStateView, field: string): number {
  if (vectors.includes(field)) return (state.get(field) as SszValue[]).length;
  return Number(state.get(`${field}.length`));
}

function openField(state: BeaconStateView, field: string, length: number): List {
  return {
    select: (from, count) => span(from, count, length),
    json(rows) {
      if (rows === undefined) return state.streamJson(field);
      return jsonArray(batches(rows, rowsPerChunk), (row) => state.toJson(`${field}[${row}]`));
    },
    async *ssz(rows) {
      for (const batch of batches(rows ?? length, rowsPerChunk)) {
        yield Buffer.concat([...batch].flatMap((row) => toSsz(state.get(`${field}[${row}]`))));
      }
    },
  };
}

/** These lists hold nothing but uint64s, byte vectors, and containers of the two. */
function toSsz(value: SszValue): Uint8Array[] {
  if (value instanceof Uint8Array) return [value];
  if (typeof value !== "bigint") return Object.values(value).flatMap(toSsz);
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigUInt64LE(value);
  return [bytes];
}
