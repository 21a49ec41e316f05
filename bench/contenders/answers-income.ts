// A replay without signatures: plain, or with the income of some validators, epoch by epoch.

import { BeaconStateView, computeIncome, replay } from "../../ts/state/index.ts";
import { readInput, timed, writeSample } from "../harness/sample.ts";
import { type BlocksInput, checksWith, readChain } from "./blocks-course.ts";

const input = readInput<BlocksInput & { chosenCount: number; plain?: boolean }>();
const blocks = [...readChain(input.folder)];
const first = await BeaconStateView.open(input.path);
first.hashTreeRoot();
const step = Math.max(1, Math.floor(input.validatorCount / input.chosenCount));
const count = Math.min(input.chosenCount, input.validatorCount);
const ids = Uint32Array.from({ length: count }, (_, position) => position * step);

/** Both give the chosen validators' gain: the one from their balances, the other from its parts. */
async function byReplay(): Promise<bigint> {
  let last = first;
  for await (const { state } of replay(first, blocks, checksWith(false))) last = state;
  const total = (state: BeaconStateView): bigint =>
    state.getValidatorColumn("balance", ids).reduce((sum, balance) => sum + balance);
  return total(last) - total(first);
}

async function byIncome(): Promise<bigint> {
  let gain = 0n;
  const options = { ...checksWith(false), by: "epoch", filter: { ids } } as const;
  for await (const period of computeIncome(first, blocks, options)) {
    for (const row of period.rows()) {
      gain += row.income + row.deposits + row.withdrawals + row.consolidations;
    }
  }
  return gain;
}

const [gain, seconds] = await timed(input.plain ? byReplay : byIncome);
writeSample({ answers: { gain: `${gain}` }, figures: { seconds } });
