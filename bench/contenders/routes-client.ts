// Starts `routes-process.ts`, and lists the worst request that is known for each of its routes.

import { fork } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { type IncomingMessage, request } from "node:http";
import { finished } from "node:stream/promises";
import type { ServerOptions } from "../../ts/server/index.ts";
import type { Usage } from "./routes-process.ts";

export type Input = {
  /** The head, and the states one and two slots before it. */
  paths: [string, string, string];
  /** The block after the head, which starts an epoch. */
  blockPath: string;
  validatorCount: number;
  mixSeconds: number;
  mixClients: number;
};

export type Ask = {
  path: string;
  body?: Buffer;
  headers?: Record<string, string>;
  /** 200 by default. */
  status?: number;
};

export type Started = Awaited<ReturnType<typeof startServer>>;

export const head = "/eth/v1/beacon/states/head";

/** It has room for `stateCount` states. */
export async function startServer(
  paths: [string, ...string[]],
  stateCount: number,
  options: Partial<ServerOptions>,
) {
  const memoryBudget = Math.ceil(1.5 * stateCount * statSync(paths[0]).size);
  const input = JSON.stringify({ paths, memoryBudget, ...options });
  const child = fork(new URL("./routes-process.js", import.meta.url), [input]);
  const [url]: string[] = await once(child, "message");
  const headers = { "X-Forwarded-For": "203.0.113.1" };
  const read = async (path: string) =>
    JSON.parse(await (await fetch(url + path, { headers })).text()).data;
  async function usage(): Promise<Usage> {
    child.send("usage");
    return (await once(child, "message"))[0];
  }
  const headSlot = Number((await read("/eth/v1/node/syncing")).head_slot);
  return {
    url: url as string,
    memoryBudget,
    headSlot,
    read,
    usage,
    stop: () => child.disconnect(),
  };
}

/** Reads the answer to its end, and returns its status. */
export async function ask(url: string, { path, body, headers }: Ask): Promise<number | undefined> {
  const method = body === undefined ? "GET" : "POST";
  const all = { "Content-Type": "application/json", ...headers };
  const sent = request(url + path, { method, headers: all, maxHeaderSize: 2 ** 17 });
  sent.on("error", () => {}).end(body);
  const [response] = (await once(sent, "response")) as [IncomingMessage];
  await finished(response.resume());
  return response.statusCode;
}

function times<Item>(count: number, make: (at: number) => Item): Item[] {
  return Array.from({ length: count }, (_, at) => make(at));
}

function post(path: string, body: unknown): Ask {
  return { path, body: Buffer.from(JSON.stringify(body)) };
}

/** A price is a staircase, so most sizes are the last before a step. */
export async function worstRequests(server: Started, count: number): Promise<Record<string, Ask>> {
  const spread = (length: number) => times(length, (at) => `${Math.floor((at * count) / length)}`);
  const rows: { validator: { pubkey: string } }[] = await server.read(
    `${head}/validators?limit=10000`,
  );
  const keys = times(100_000, (at) => rows[at % rows.length]?.validator.pubkey);
  const epoch = Math.floor(server.headSlot / 32);
  const duties = "/eth/v1/validator/duties";
  const proof = "/cresset/v1/states/head/proof";
  const paths = (length: number) => spread(length).map((index) => `validators[${index}].pubkey`);
  const ssz = { Accept: "application/octet-stream" };
  const state = "/eth/v2/debug/beacon/states/head";
  const gets = {
    ...Object.fromEntries(
      ["root", "fork", "finality_checkpoints", "randao", "sync_committees"]
        .concat("proposer_lookahead", "committees", "validators", "validator_balances")
        .concat("pending_deposits", "pending_partial_withdrawals", "pending_consolidations")
        .concat("validators?limit=99", "validators?limit=10000", "validators?status=active")
        .concat("validators?status=pending_initialized&limit=10")
        .concat("validators?status=exited_slashed&limit=99", "validators?status=exited")
        .concat("committees?limit=64", "committees?index=0")
        .concat("pending_deposits?limit=99", "pending_deposits?limit=10000")
        .map((route) => [route, `${head}/${route}`]),
    ),
    ...Object.fromEntries(
      ["node/health", "node/syncing", "node/version", "beacon/genesis", "config/spec"]
        .concat("config/fork_schedule", "config/deposit_contract")
        .map((route) => [route, `/eth/v1/${route}`]),
    ),
    metrics: "/metrics",
    "a validator by key": `${head}/validators/${keys[0]}`,
    "validators, 99 indices": `${head}/validators?id=${spread(99)}&status=active`,
    "validators, 7,000 indices": `${head}/validators?id=${spread(7000)}`,
    "a query of 20,000 names": `${head}/validators?limit=1&${"a=&".repeat(20_000)}`,
    "proposer duties": `${duties}/proposer/${epoch}`,
    "proposer duties, v2": `/eth/v2/validator/duties/proposer/${epoch}`,
    "a proof": `${proof}?path=${paths(2)[1]}`,
    // Every node five levels below the root.
    "a compact proof": "/eth/v0/beacon/proof/state/head?format=0x06cd8d9b0d9b1b36",
    "a state as JSON": state,
  };
  return {
    ...Object.fromEntries(Object.entries(gets).map(([name, path]) => [name, { path }])),
    "a state as SSZ": { path: state, headers: ssz },
    "pending_deposits as SSZ": { path: `${head}/pending_deposits`, headers: ssz },
    "pending_deposits?limit=99 as SSZ": { path: `${head}/pending_deposits?limit=99`, headers: ssz },
    "validator_balances as SSZ": { path: `${head}/validator_balances`, headers: ssz },
    validator_identities: post(`${head}/validator_identities`, []),
    "validator_identities as SSZ": { ...post(`${head}/validator_identities`, []), headers: ssz },
    "validators, 98 keys": post(`${head}/validators`, { ids: keys.slice(0, 98) }),
    "validators, 100,000 keys": post(`${head}/validators`, { ids: keys }),
    "validators, 100,000 indices": post(`${head}/validators`, { ids: spread(100_000) }),
    "attester duties, 1 index": post(`${duties}/attester/${epoch}`, spread(1)),
    "attester duties, 9,999 indices": post(`${duties}/attester/${epoch}`, spread(9999)),
    "attester duties, 100,000 indices": post(`${duties}/attester/${epoch}`, spread(100_000)),
    "sync duties, 999 indices": post(`${duties}/sync/${epoch}`, spread(999)),
    ...rewardRequests(epoch - 1, spread(100_000), keys),
    "1,000 proofs": post(proof, { paths: paths(1000) }),
    "a multiproof of 1,000": post(proof, { paths: paths(1000), multi: true }),
    "a block by an unknown root": {
      path: `/eth/v2/beacon/blocks/0x${"1".repeat(64)}`,
      status: 404,
    },
    "an unknown state root": {
      path: `/eth/v1/beacon/states/0x${"1".repeat(64)}/root`,
      status: 404,
    },
    "an unknown route": { path: "/nowhere", status: 404 },
  };
}

/** The head is of an epoch's last slot, so it decides the rewards of the epoch before. */
function rewardRequests(epoch: number, indices: string[], keys: unknown[]): Record<string, Ask> {
  const path = `/eth/v1/beacon/rewards/attestations/${epoch}`;
  return {
    "attestation rewards, 1 index": post(path, indices.slice(0, 1)),
    "attestation rewards, 100,000 indices": post(path, indices),
    "attestation rewards, 100,000 keys": post(path, keys),
    "attestation rewards of all": post(path, []),
  };
}

/** For a server that has `blockPath`. */
export function worstBlockRequests(headSlot: number): Record<string, Ask> {
  const [slot, beacon] = [headSlot + 1, "/eth/v1/beacon"];
  const block = `/eth/v2/beacon/blocks/${slot}`;
  const paths = times(1000, (at) => `body.executionPayload.transactions[${at % 200}][3]`);
  return {
    "a block as SSZ": { path: block },
    "a block as JSON": { path: block, headers: { Accept: "application/json" } },
    "a blinded block": { path: `${beacon}/blinded_blocks/${slot}` },
    "a block's attestations": { path: `${block}/attestations` },
    "a block's root": { path: `${beacon}/blocks/${slot}/root` },
    "a header": { path: `${beacon}/headers/${slot}` },
    "headers of a slot": { path: `${beacon}/headers?slot=${slot}` },
    "the heads": { path: "/eth/v2/debug/beacon/heads" },
    "1,000 proofs in a block": post(`/cresset/v1/blocks/${slot}/proof`, { paths }),
    "block rewards, past an epoch's end": { path: `${beacon}/rewards/blocks/${slot}` },
    "sync rewards, past an epoch's end": post(`${beacon}/rewards/sync_committee/${slot}`, []),
  };
}
