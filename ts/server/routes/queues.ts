// When each queue of a state will have served whom, as `cresset queues` says it.

import { type EstimateColumn, eventColumns, queueColumns } from "../../state/queues/columns.ts";
import { negotiate } from "../accept.ts";
import { ApiError } from "../api-error.ts";
import { toHex } from "../chain/ids.ts";
import type { Subject } from "../chain/source.ts";
import { costs } from "../costs.ts";
import { type Route, stateOf } from "../route.ts";
import { toApiJson } from "./api-json.ts";
import { answerJson } from "./envelope.ts";
import { estimatorOf } from "./queues-estimators.ts";
import { readId } from "./state/ids.ts";
import { indexPubkeys } from "./state/once.ts";
import type { Call } from "./state/request.ts";

const path = "/cresset/v1/states/:state_id/queues";

export const queueRoutes: Route[] = [
  { method: "GET", path, name: "queues", cost: costs.small, handle: sendQueues },
  {
    method: "GET",
    path: `${path}/:validator_id`,
    name: "validator_queues",
    cost: costs.small,
    handle: sendValidator,
  },
];

async function sendQueues(c: Call): Promise<Response> {
  negotiate(c, ["json"]);
  const { state, entry } = await stateOf(c);
  const { assumption, queues } = await estimatorOf(c, state);
  return answer(c, entry, { assumption, queues: queues.map((row) => named(queueColumns, row)) });
}

async function sendValidator(c: Call): Promise<Response> {
  negotiate(c, ["json"]);
  const id = readId(c.req.param("validator_id"));
  const { state, entry } = await stateOf(c);
  if (typeof id !== "number") await indexPubkeys(state);
  else if (id >= state.validatorCount) throw unknown(id);
  const estimator = await estimatorOf(c, state);
  const estimate = estimator.validator(id);
  if (estimate === null) throw unknown(id);
  const events = estimate.events.map((event) => named(eventColumns, { event }));
  return answer(c, entry, { assumption: estimator.assumption, ...estimate, events });
}

function unknown(id: number | Uint8Array): ApiError {
  const name = typeof id === "number" ? `index ${id}` : `key ${toHex(id)}`;
  return new ApiError(404, `Neither a validator nor a pending deposit has the ${name}.`);
}

function named<Row>(columns: EstimateColumn<Row>[], row: Row): object {
  return Object.fromEntries(columns.map(({ name, cell }) => [name, cell(row)]));
}

/** Even a final state's estimates change, when a fork is scheduled. */
function answer(c: Call, subject: Subject, data: object): Response {
  return answerJson(c, subject, toApiJson(data), { headers: { "cache-control": "no-cache" } });
}
