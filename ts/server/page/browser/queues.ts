// The queues. An estimate takes the server most of a second for each new state, so the page asks
// for the finalized one, which every visitor shares and which changes once an epoch.

import { find, get, isPassing, messageOf } from "./api.ts";
import { type Column, setTable, setText } from "./dom.ts";
import { count, type Decimal, date, duration, ether, plural, words } from "./format.ts";
import { headEpochOf, type Status } from "./status.ts";

interface Queue {
  queue: string;
  length: string;
  amount: Decimal;
  churn: Decimal;
  churn_unit: "gwei" | "validators" | null;
  wait_epochs: Decimal;
  date: string | null;
}

export const assumption = "Estimates assume finality, no missed slots and no new requests.";

let askedFor: string | undefined;
let isAsking = false;
let isOfHead = false;

export async function showQueues(status: Status): Promise<void> {
  if (isAsking || keyOf(status) === askedFor) return;
  if (status.head === null) return setText("queues-note", "There is no state to estimate from.");
  isAsking = true;
  try {
    const path = (id: string): string => `/cresset/v1/states/${id}/queues`;
    const finalized = await find<{ queues: Queue[] }>(path("finalized"));
    isOfHead = finalized === null;
    const { queues } = finalized ?? (await get<{ queues: Queue[] }>(path("head")));
    setTable("queues", columnsOf(status), queues);
    const state = isOfHead ? "head" : "finalized";
    setText("queues-note", `The wait for one who joins at the ${state} state. ${assumption}`);
    askedFor = keyOf(status);
  } catch (error) {
    setText("queues-note", `No new estimate. ${messageOf(error)}`, "warn");
    if (!isPassing(error)) askedFor = keyOf(status);
  } finally {
    isAsking = false;
  }
}

/** Where nothing is final, the head stands in, and is asked for once an epoch. */
function keyOf(status: Status): string {
  const root = status.checkpoints[0]?.state_root;
  return isOfHead || root === undefined ? `${root} ${headEpochOf(status)}` : root;
}

function columnsOf({ slots_per_epoch, slot_ms }: Status): Column<Queue>[] {
  const epochSeconds = (Number(slots_per_epoch) * Number(slot_ms)) / 1000;
  const waitOf = ({ wait_epochs: epochs }: Queue): string => {
    if (epochs === null) return "";
    if (epochs === "0") return "under an epoch";
    return epochSeconds > 0 ? duration(Number(epochs) * epochSeconds) : plural(epochs, "epoch");
  };
  return [
    { label: "Queue", kind: "name", cell: (row) => words(row.queue) },
    { label: "Length", kind: "number", cell: (row) => count(row.length) },
    { label: "Amount", kind: "number", cell: amountOf },
    { label: "Churn/epoch", kind: "number", cell: churnOf },
    { label: "Wait", kind: "number", cell: waitOf },
    { label: "Served by", kind: "date", cell: (row) => date(row.date) },
  ];
}

function churnOf({ churn, churn_unit }: Queue): string {
  return churn !== null && churn_unit === "validators" ? plural(churn, "validator") : ether(churn);
}

/** A long queue's fraction of an ETH is noise. */
function amountOf({ amount }: Queue): string {
  const whole = Math.round(Number(amount) / 1e9);
  return whole >= 1000 ? `${count(whole)} ETH` : ether(amount);
}
