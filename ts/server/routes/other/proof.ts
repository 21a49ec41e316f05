// Merkle proofs: Lodestar's compact multiproof, and our own by path and anchor.

import type { Context } from "hono";
import type { CompactMultiProof } from "../../../state/index.ts";
import { mediaTypes, negotiate } from "../../accept.ts";
import { costs } from "../../costs.ts";
import { type Route, type ServerEnv, stateOf } from "../../route.ts";
import { streamResponse } from "../../stream.ts";
import { toApiJson } from "./api-json.ts";
import { envelopeStart, subjectHeaders } from "./envelope.ts";
import {
  type ProofRequest,
  readDescriptor,
  readProofBody,
  readProofQuery,
} from "./proof-request.ts";

type Parts = (string | AsyncIterable<Uint8Array>)[];

const proofPath = "/cresset/v1/states/:state_id/proof";

export const proofRoutes: Route[] = [
  {
    method: "GET",
    path: "/eth/v0/beacon/proof/state/:state_id",
    name: "compact_proof",
    cost: (c) => proofCost(readDescriptor(c).length / descriptorBytesPerTarget),
    handle: sendCompactProof,
  },
  {
    method: "GET",
    path: proofPath,
    name: "proof",
    cost: costs.medium,
    handle: async (c) => sendProofs(c, readProofQuery(c)),
  },
  {
    method: "POST",
    path: proofPath,
    name: "proofs",
    cost: (c) => proofCost(readProofBody(c, c.var.body).targets.length),
    handle: async (c) => sendProofs(c, readProofBody(c, c.var.body)),
  },
];

/** About a millisecond of writing JSON. */
const nodesPerTurn = 1024;
const proofsPerTurn = 16;

/** A validator's proof has about 50 nodes, and a descriptor has two bits for each. */
const descriptorBytesPerTarget = 12;

function proofCost(targetCount: number): number {
  return costs.medium + Math.floor(targetCount / 4);
}

async function sendCompactProof(c: Context<ServerEnv>): Promise<Response> {
  c.header("vary", "Accept", { append: true });
  const format = negotiate(c, ["json", "ssz"]);
  const descriptor = readDescriptor(c);
  const { state, entry } = await stateOf(c);
  const proof = await state.createMultiProofAsync(descriptor);
  const parts =
    format === "ssz"
      ? [serializeCompact(proof)]
      : [
          `${envelopeStart(entry)}{"leaves":`,
          streamList(proof.leaves, nodesPerTurn),
          `,"descriptor":${toApiJson(descriptor)}}}`,
        ];
  const headers = { ...subjectHeaders(entry), "content-type": mediaTypes[format] };
  return streamResponse(c, parts, { headers });
}

/** An SSZ container of two lists. */
function serializeCompact({ leaves, descriptor }: CompactMultiProof): Uint8Array {
  const offsets = Buffer.alloc(8);
  offsets.writeUInt32LE(offsets.length, 0);
  offsets.writeUInt32LE(offsets.length + 32 * leaves.length, 4);
  return Buffer.concat([offsets, ...leaves, descriptor]);
}

/** `data` is what `cresset proof --json` prints, so `cresset verify` reads it. */
async function sendProofs(c: Context<ServerEnv>, request: ProofRequest): Promise<Response> {
  negotiate(c, ["json"]);
  const { targets, options, multi } = request;
  const { state, entry } = await stateOf(c);
  // With `below`, the leaf is no longer what the path names.
  const paths = targets.map((path) => (typeof path === "string" && !options.below ? path : null));
  let data: Parts;
  if (multi) {
    const { witnesses, ...rest } = await state.proveMultiAsync(targets, options);
    const start = `${toApiJson({ paths, ...rest }).slice(0, -1)},"witnesses":`;
    data = [start, streamList(witnesses, nodesPerTurn), "}"];
  } else {
    const proofs = await state.proveManyAsync(targets, options);
    const labelled = proofs.map((proof, index) => ({ path: paths[index], ...proof }));
    data = [c.req.method === "POST" ? streamList(labelled, proofsPerTurn) : toApiJson(labelled[0])];
  }
  const headers = { ...subjectHeaders(entry), "content-type": mediaTypes.json };
  return streamResponse(c, [envelopeStart(entry), ...data, "}"], { headers });
}

/** `streamResponse` lets other requests in after each piece. */
async function* streamList(items: unknown[], perTurn: number): AsyncIterable<Uint8Array> {
  yield Buffer.from("[");
  for (let start = 0; start < items.length; start += perTurn) {
    const json = toApiJson(items.slice(start, start + perTurn)).slice(1, -1);
    yield Buffer.from(start === 0 ? json : `,${json}`);
  }
  yield Buffer.from("]");
}
