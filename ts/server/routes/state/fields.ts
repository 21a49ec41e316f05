// The routes that answer with one small object.

import { negotiate } from "../../accept.ts";
import { ApiError } from "../../api-error.ts";
import { toHex } from "../../chain/ids.ts";
import type { Lease } from "../../chain/source.ts";
import { costs } from "../../costs.ts";
import { type Route, stateOf } from "../../route.ts";
import { answerJson } from "../envelope.ts";
import { readId } from "./ids.ts";
import { indexPubkeys, oncePerState } from "./once.ts";
import { type Call, queryNumber, refusal, requireFork } from "./request.ts";

/** Checks a request before any state is loaded for it, and gives what writes its `data`. */
type Reader = (c: Call) => (lease: Lease) => string | Promise<string>;

const syncSubnetCount = 4;

export const fieldRoutes: Route[] = [
  fieldRoute("state_root", "/root", costs.small, () => root),
  fieldRoute("state_fork", "/fork", costs.small, () => fork),
  fieldRoute("finality_checkpoints", "/finality_checkpoints", costs.small, () => checkpoints),
  fieldRoute("randao", "/randao", costs.small, (c) => {
    const epoch = queryNumber(c, "epoch");
    return (lease) => randao(lease, epoch);
  }),
  fieldRoute("sync_committees", "/sync_committees", costs.medium, (c) => {
    const epoch = queryNumber(c, "epoch");
    return (lease) => syncCommittee(lease, epoch);
  }),
  fieldRoute("validator", "/validators/:validator_id", costs.small, (c) => {
    const id = readId(c.req.param("validator_id"));
    return (lease) => validator(lease, id);
  }),
];

function fieldRoute(name: string, path: string, cost: number, read: Reader): Route {
  async function handle(c: Call): Promise<Response> {
    negotiate(c, ["json"]);
    const write = read(c);
    const lease = await stateOf(c);
    return answerJson(c, lease.entry, await write(lease));
  }
  return { method: "GET", path, name, cost, handle };
}

function root({ entry }: Lease): string {
  return JSON.stringify({ root: entry.root });
}

function fork({ state }: Lease): string {
  return state.toJson("fork");
}

function checkpoints({ state }: Lease): string {
  const names = ["previous_justified", "current_justified", "finalized"];
  return `{${names.map((name) => `"${name}":${state.toJson(`${name}_checkpoint`)}`).join()}}`;
}

function randao({ state }: Lease, epoch = state.epoch): string {
  return JSON.stringify({ randao: toHex(state.getRandaoMix(epoch)) });
}

async function syncCommittee({ state }: Lease, epoch = state.epoch): Promise<string> {
  requireFork(state, "altair", "sync_committees");
  const period = state.preset.EPOCHS_PER_SYNC_COMMITTEE_PERIOD;
  const first = state.epoch - (state.epoch % period);
  const last = first + 2 * period - 1;
  if (epoch < first || epoch > last) {
    throw refusal(`an epoch of the state's two sync periods, ${first} to ${last}`, epoch);
  }
  return epoch < first + period ? currentCommitteeJson(state) : nextCommitteeJson(state);
}

const currentCommitteeJson = oncePerState((state) =>
  committeeJson(state, state.currentSyncCommittee.pubkeys),
);
const nextCommitteeJson = oncePerState((state) =>
  committeeJson(state, state.nextSyncCommittee.pubkeys),
);

/** The view's indexed committees would search the registry on the event loop. */
async function committeeJson(state: Lease["state"], pubkeys: Uint8Array[]): Promise<string> {
  const indices = await state.getValidatorIndicesAsync(pubkeys);
  if (indices.includes(null)) {
    throw new ApiError(500, "The state's sync committee holds a key that no validator has.");
  }
  const validators = indices.map(String);
  const size = validators.length / syncSubnetCount;
  const subnet = (_: unknown, at: number): string[] => validators.slice(at * size, (at + 1) * size);
  const aggregates = Array.from({ length: syncSubnetCount }, subnet);
  return JSON.stringify({ validators, validator_aggregates: aggregates });
}

async function validator({ state }: Lease, id: number | Uint8Array): Promise<string> {
  if (typeof id !== "number") await indexPubkeys(state);
  const [index] = typeof id === "number" ? [id] : await state.getValidatorIndicesAsync([id]);
  if (typeof index === "number" && index < state.validatorCount) {
    return state.validatorsJson("validators", Uint32Array.of(index)).slice(1, -1);
  }
  const name = typeof id === "number" ? id : toHex(id);
  throw new ApiError(404, `Validator ${name} is not among the state's ${state.validatorCount}.`);
}
