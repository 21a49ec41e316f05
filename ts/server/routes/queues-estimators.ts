// The estimators of the states last asked about. One is built at a time, in the whole process.

import type { BeaconStateView } from "../../state/index.ts";
import { estimateQueues, type QueueEstimator } from "../../state/queues/estimator.ts";
import { costs } from "../costs.ts";
import type { Call } from "./state/request.ts";

/** The head's, and one other. */
const keptCountMax = 2;
const validatorsPerUnit = 2000;
/** The columns of the registry that a build runs forward. None outlives it. */
const bytesPerValidator = 48;

const estimators = new WeakMap<BeaconStateView, QueueEstimator>();
/** The most recently used comes first. */
let kept: WeakRef<BeaconStateView>[] = [];
let lastTurn: Promise<unknown> = Promise.resolve();

/** The request that builds it pays. If that one leaves or cannot pay, the next one builds. */
export async function estimatorOf(c: Call, state: BeaconStateView): Promise<QueueEstimator> {
  const known = estimators.get(state);
  if (known !== undefined) return keep(state, known);
  const turn = lastTurn.then(async () =>
    keep(state, estimators.get(state) ?? (await build(c, state))),
  );
  lastTurn = Promise.allSettled([turn]).then(() => {});
  return turn;
}

async function build(c: Call, state: BeaconStateView): Promise<QueueEstimator> {
  const { signal, facts } = c.env.exchange;
  signal.throwIfAborted();
  const cost = Math.max(costs.large, state.validatorCount / validatorsPerUnit);
  await c.var.account.pay(facts.cost + Math.floor(cost));
  await c.var.account.hold(bytesPerValidator * state.validatorCount);
  return estimateQueues(state, { signal });
}

function keep(state: BeaconStateView, estimator: QueueEstimator): QueueEstimator {
  const others = kept.flatMap((each) => each.deref() ?? []).filter((each) => each !== state);
  const staying = others.filter((each) => !each.closed).slice(0, keptCountMax - 1);
  for (const each of others) if (!staying.includes(each)) estimators.delete(each);
  estimators.set(state, estimator);
  kept = [state, ...staying].map((each) => new WeakRef(each));
  return estimator;
}
