// The three lists of the registry: validators, their balances, and their identities.

import {
  type BeaconStateView,
  type ValidatorStatus,
  validatorStatuses,
} from "../../../state/index.ts";
import { expandStatuses } from "../../../state/validator-filter.ts";
import { costOfItems, costs } from "../../costs.ts";
import type { Route } from "../../route.ts";
import type { Json } from "./answer.ts";
import { type Ids, idsPerTurn, readIds } from "./ids.ts";
import { answerList, type List, pageSizeOf } from "./list.ts";
import { oncePerState } from "./once.ts";
import {
  type Call,
  filterInBody,
  filterInQuery,
  idsInBody,
  idsInQuery,
  type RawFilter,
} from "./request.ts";
import { slice, span } from "./rows.ts";
import { validatorsSsz } from "./validators-ssz.ts";

type Form = "validators" | "balances" | "identities";

const names = {
  validators: "validators",
  balances: "validator_balances",
  identities: "validator_identities",
} as const;

/** Up to here an answer is made at once, and has a Content-Length. */
const unstreamedCountMax = 256;

export const validatorRoutes: Route[] = [
  registryRoute("GET", "validators", filterInQuery),
  registryRoute("POST", "validators", filterInBody),
  registryRoute("GET", "balances", idsInQuery),
  registryRoute("POST", "balances", idsInBody),
  registryRoute("POST", "identities", idsInBody),
];

function registryRoute(method: Route["method"], form: Form, read: (c: Call) => RawFilter): Route {
  const name = names[form];
  async function handle(c: Call): Promise<Response> {
    const raw = read(c);
    const statuses = readStatuses(raw);
    const ids = await readIds(raw.ids);
    return answerList(c, {
      name,
      filter: [statuses, ids?.digest],
      offersSsz: form !== "validators",
      open: (state) => openRegistry(state, form, ids, statuses),
    });
  }
  return { method, path: `/${name}`, name, cost: (c) => costOf(read(c), pageSizeOf(c)), handle };
}

function readStatuses({ statuses }: RawFilter): ValidatorStatus[] | undefined {
  return statuses.length === 0 ? undefined : expandStatuses(statuses as string[]);
}

function costOf(raw: RawFilter, pageSize: number | undefined): number {
  const statuses = readStatuses(raw) ?? validatorStatuses;
  // Every page looks all the ids up again.
  if (raw.ids.length > 0) return costOfItems(raw.ids.length);
  if (pageSize !== undefined) return costOfItems(pageSize);
  // Nearly every validator of a real network has one of these two.
  const isMost = statuses.includes("active_ongoing") || statuses.includes("withdrawal_done");
  return isMost ? costs.registry : costs.large;
}

async function openRegistry(
  state: BeaconStateView,
  form: Form,
  ids: Ids | undefined,
  statuses: ValidatorStatus[] | undefined,
): Promise<List> {
  const named = ids && (await findValidators(state, ids, statuses));
  const ssz: Pick<List, "ssz"> =
    form === "validators" ? {} : { ssz: (rows = named) => validatorsSsz(state, form, rows) };
  const write = (rows: Uint32Array | undefined): Json =>
    rows !== undefined && rows.length <= unstreamedCountMax
      ? state.validatorsJson(form, rows)
      : state.streamValidatorsJson(form, rows);
  if (named !== undefined) {
    const select: List["select"] = (from, count) => slice(named, from, count);
    return { ...ssz, select, json: (rows) => write(rows ?? named) };
  }
  if (statuses !== undefined) {
    const codes = await statusCodes(state);
    return {
      select: (from, count) => scan(codes, statuses, from, count),
      json: async (rows) => write(rows ?? (await state.selectValidatorsAsync({ statuses }))),
    };
  }
  return { ...ssz, select: (from, count) => span(from, count, state.validatorCount), json: write };
}

/** Ascending and distinct, without the ids that no validator has. */
async function findValidators(
  state: BeaconStateView,
  { indices, pubkeys }: Ids,
  statuses: ValidatorStatus[] | undefined,
): Promise<Uint32Array> {
  const found = [...indices];
  // Without the index, each batch would be a pass over the registry.
  if (pubkeys.length > idsPerTurn) await state.indexPubkeysAsync();
  for (let start = 0; start < pubkeys.length; start += idsPerTurn) {
    const batch = await state.getValidatorIndicesAsync(pubkeys.slice(start, start + idsPerTurn));
    found.push(...batch.filter((index) => index !== null));
  }
  return state.selectValidatorsAsync({ ids: new Uint32Array(found), statuses });
}

/** A byte for each validator, so that a page of a rare status need not read the registry. */
const statusCodes = oncePerState((state) => state.getValidatorColumnAsync("status"));

function scan(
  codes: Uint8Array,
  statuses: ValidatorStatus[],
  from: number,
  count: number,
): Uint32Array {
  const wanted = Uint8Array.from(validatorStatuses, (each) => Number(statuses.includes(each)));
  const rows = new Uint32Array(count);
  let length = 0;
  for (let index = from; index < codes.length && length < count; index++) {
    if (wanted[codes[index] as number] === 1) rows[length++] = index;
  }
  return rows.subarray(0, length);
}
