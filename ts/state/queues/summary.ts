// Each queue's length, and how long one more would wait in it.

import type { BeaconStateView } from "../view/view.ts";
import type { Calendar } from "./calendar.ts";
import type { QueueName, QueueSummary, QueueTime } from "./estimates.ts";
import type { Forecast } from "./forecast.ts";
import { join } from "./rules.ts";

type Size = { length: number; amount: number | null };
type Row = [name: QueueName, size: Size, churn: number | null, served: QueueTime | null];

/** The queues that the state's fork has. */
export function summarize(
  state: BeaconStateView,
  forecast: Forecast,
  calendar: Calendar,
): QueueSummary[] {
  const unit = forecast.churn.isByBalance ? "gwei" : "validators";
  return [...rows(state, forecast, calendar)].map(([name, size, churn, served]) => ({
    name,
    length: size.length,
    amount: Number.isFinite(size.amount) ? BigInt(size.amount as number) : null,
    churn,
    churnUnit: churn === null ? null : unit,
    served,
    waitEpochs: served && served.epoch - state.epoch,
    waitSeconds: served && calendar.secondsBetween(state.slot, served.slot),
  }));
}

function* rows(state: BeaconStateView, forecast: Forecast, calendar: Calendar): Generator<Row> {
  const { rules, churn, newcomer, exits, partials, builders, sweep } = forecast;
  const has = (fork: "capella" | "electra" | "gloas") => rules.startOf(fork) === rules.epoch;
  if (has("electra")) {
    const size = sizeOf(forecast.deposits.inOrder);
    yield ["deposits", size, churn.activation, calendar.epoch(newcomer.creditEpoch)];
  }
  const activationChurn = churn.isByBalance ? null : churn.activation;
  const activation = calendar.epoch(newcomer.activationEpoch);
  yield ["activations", forecast.activating, activationChurn, activation];
  const exit = exits.exitEpoch(rules.firstEpoch, rules.preset.MIN_ACTIVATION_BALANCE);
  yield ["exits", exits.waiting, churn.exit, calendar.epoch(exit)];
  if (has("electra")) {
    const size = { length: partials.inOrder.length, amount: partials.amount };
    yield ["partial_withdrawals", size, churn.exit, calendar.slot(partialSlot(forecast))];
    const landing = calendar.epoch(consolidationEpoch(state, forecast));
    yield ["consolidations", sizeOf(forecast.consolidations.inOrder), churn.consolidation, landing];
  }
  if (has("gloas")) {
    yield ["builder_payments", builders.waiting, null, calendar.slot(builders.newcomerSlot)];
  }
  if (has("capella")) {
    const lapEnd = calendar.slot(sweep?.lapEnd(rules.firstSlot) ?? null);
    yield ["sweep", { length: state.validatorCount, amount: null }, null, lapEnd];
  }
}

function sizeOf(entries: { amount: number }[]): Size {
  return { length: entries.length, amount: entries.reduce((sum, { amount }) => sum + amount, 0) };
}

/** Of one increment. It shares the exits' churn, and is paid after those before it. */
function partialSlot({ rules, exits, partials }: Forecast): number | null {
  const epoch = exits.exitEpoch(rules.firstEpoch, rules.preset.EFFECTIVE_BALANCE_INCREMENT);
  const last = partials.inOrder.at(-1)?.slot;
  if (epoch === null || last === null) return null;
  const paidWithLast = partials.inOrder.filter(({ slot, amount }) => slot === last && amount > 0);
  const isFull = paidWithLast.length >= rules.preset.MAX_PENDING_PARTIALS_PER_WITHDRAWALS_SWEEP;
  return Math.max(rules.slotOf(exits.withdrawableAfter(epoch)), (last ?? 0) + Number(isFull));
}

/** Null too where the churn is so small that requests are ignored. */
function consolidationEpoch(state: BeaconStateView, forecast: Forecast): number | null {
  const { rules, churn, exits, consolidations } = forecast;
  const stake = rules.preset.MIN_ACTIVATION_BALANCE;
  const last = consolidations.inOrder.findLast(({ isDropped }) => !isDropped)?.epoch;
  if (churn.consolidation <= stake || last === null) return null;
  const tail = {
    epoch: Number(state.get("earliest_consolidation_epoch")),
    room: Number(state.get("consolidation_balance_to_consume")),
  };
  const { epoch } = join(tail, rules.effectiveFrom(rules.firstEpoch), churn.consolidation, stake);
  return Math.max(exits.withdrawableAfter(epoch), last ?? 0);
}
