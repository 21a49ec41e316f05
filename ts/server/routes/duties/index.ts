// The routes under /eth/{version}/validator/duties/. They name an epoch, and no state.
// https://ethereum.github.io/beacon-APIs/#/Validator

import type { BeaconStateView } from "../../../state/index.ts";
import { negotiate } from "../../accept.ts";
import { ApiError } from "../../api-error.ts";
import { toHex } from "../../chain/ids.ts";
import { rootBefore } from "../../chain/root-history.ts";
import { costOfItems, costOfReplay, costs } from "../../costs.ts";
import type { Route } from "../../route.ts";
import { answerJson } from "../envelope.ts";
import { prepareDuties } from "../state/once.ts";
import { type Call, idsInBody, refusal, wholeNumber } from "../state/request.ts";
import { batches, jsonArray } from "../state/rows.ts";
import { type Duty, duties, type Question } from "./duties.ts";
import { readIndices } from "./indices.ts";
import type { Row } from "./rows.ts";

const rowsPerChunk = 256;

export const dutyRoutes: Route[] = duties.map((duty) => ({
  method: duty.method,
  path: `${duty.path}/:epoch`,
  name: duty.name,
  cost: (c) => cost(c, duty),
  handle: (c) => handle(c, duty),
}));

function cost(c: Call, duty: Duty): number {
  const indexCount = duty.method === "POST" ? idsInBody(c).ids.length : 0;
  const { source } = c.var;
  const work = source.workWithin(duty.stateEpochs(readQuestion(c, duty)));
  const { validatorCount } = source.network;
  const making = work.blocks > 0 ? costOfReplay(work, validatorCount) : costs.epoch * work.epochs;
  return Math.max(duty.costMin ?? costs.medium, costOfItems(indexCount)) + making;
}

async function handle(c: Call, duty: Duty): Promise<Response> {
  negotiate(c, ["json"]);
  const indices = duty.method === "POST" ? await readIndices(idsInBody(c).ids) : [];
  const question = readQuestion(c, duty);
  const { state, entry } = await c.var.account.load(async (signal) => {
    const hold = await c.var.source.lendWithin(duty.stateEpochs(question), signal);
    c.var.hold(hold);
    // Inside, since on an advanced view the shuffles take longer than the epoch did.
    await prepareDuties(hold.state);
    return hold;
  });
  const rows = await duty.rows(state, question.epoch, indices);
  const dependentEpoch = duty.dependentEpoch?.(question);
  const root = dependentEpoch === undefined ? undefined : rootBefore(state, dependentEpoch);
  const data = jsonArray(batches(rows.length, rowsPerChunk), (at) =>
    rowJson(state, rows[at] as Row),
  );
  // A final state still only guesses at a block that comes after it.
  const finalized = entry.finalized && (dependentEpoch ?? 0) <= state.epoch;
  const subject = { ...entry, finalized };
  return answerJson(c, subject, data, { members: { finalized: undefined, dependent_root: root } });
}

function readQuestion(c: Call, { fork }: Duty): Question {
  const epoch = wholeNumber(c.req.param("epoch") ?? "", "epoch");
  const { network, head } = c.var.source;
  const { chain } = network;
  if (chain === undefined || head === undefined) {
    throw new ApiError(503, "The server has no state yet.");
  }
  const forkEpoch = fork === undefined ? 0 : network.firstEpochOf(fork);
  if (epoch < forkEpoch) {
    const start = forkEpoch === Infinity ? "which is not scheduled" : `from epoch ${forkEpoch}`;
    throw refusal(`an epoch of ${fork} or later, ${start}`, epoch);
  }
  const fuluEpoch = network.firstEpochOf("fulu");
  const headEpoch = Math.floor(head.slot / chain.preset.SLOTS_PER_EPOCH);
  return { epoch, headEpoch, forkEpoch, fuluEpoch, preset: chain.preset };
}

function rowJson(state: BeaconStateView, row: Row): string {
  const pubkey = toHex(state.getValidator(row.validator_index).pubkey);
  return JSON.stringify({ pubkey, ...row }, (_, value) =>
    typeof value === "number" ? String(value) : value,
  );
}
