// What a lookup found: the validator's record, its estimates and its proof.

import { byId, type Column, element, setChildren, setTable, setText, type Tone } from "./dom.ts";
import { count, type Decimal, date, ether, words } from "./format.ts";
import { assumption } from "./queues.ts";

/** A string stands for a part that could not be had, and says why. */
export interface Found {
  id: string;
  state: { name: string; root: string };
  /** Null, as are its proofs, for a key that is only among the pending deposits. */
  validator: Validator | null;
  events: QueueEvent[] | string;
  proofs: unknown[] | string | null;
}

export interface Validator {
  index: string;
  balance: string;
  status: string;
  validator: {
    pubkey: string;
    withdrawal_credentials: string;
    effective_balance: string;
    slashed: boolean;
    activation_epoch: string;
    exit_epoch: string;
  };
}

export interface QueueEvent {
  event: string;
  epoch: Decimal;
  date: string | null;
  amount: Decimal;
  position: Decimal;
  counterpart: Decimal;
  note: string | null;
}

type Fact = [label: string, value: string, kind?: "hex"];

const farFutureEpoch = String(2n ** 64n - 1n);

const notes: Record<string, string> = {
  if_asked_now: "Only if an exit is asked for now",
  if_asked_when_allowed: "Only if an exit is asked for once it is allowed",
  ejected: "Its balance is too low to stay",
  invalid_signature: "The deposit’s signature is invalid, so it is forfeited",
  insufficient_balance: "Its deposits are too small to activate it",
  no_withdrawal_address: "It has no withdrawal address to pay",
  dropped: "The request will be dropped",
  too_far: "Too far off to estimate",
};

const eventColumns: Column<QueueEvent>[] = [
  { label: "Event", kind: "name", cell: (row) => words(row.event) },
  { label: "When", kind: "date", cell: (row) => date(row.date) },
  { label: "Epoch", kind: "number", cell: (row) => (row.epoch === null ? "" : count(row.epoch)) },
  { label: "Details", kind: "long", cell: detailsOf },
];

export function showValidator(found: Found): void {
  const { validator, events } = found;
  setText("validator-title", validator === null ? "A new key" : `Validator ${validator.index}`);
  setText("validator-status", ...statusOf(validator));
  setChildren("validator-facts", factsOf(found).map(factElement));
  if (typeof events === "string") setText("events-note", `No estimates. ${events}`, "warn");
  else setText("events-note", events.length === 0 ? "Nothing is ahead of it." : assumption);
  setTable("events", eventColumns, typeof events === "string" ? [] : events);
  showProof(found);
  byId("validator").hidden = false;
  byId("validator-title").focus({ preventScroll: true });
  byId("validator").scrollIntoView({ block: "nearest" });
}

function statusOf(found: Validator | null): [string, Tone] {
  if (found === null) return ["Deposit pending", "warn"];
  if (found.validator.slashed) return [words(found.status), "bad"];
  return [words(found.status), found.status === "active_ongoing" ? "good" : "plain"];
}

function factsOf({ id, state, validator: found }: Found): Fact[] {
  const stateFact: Fact = [`Root of the ${state.name} state`, state.root, "hex"];
  if (found === null) return [["Public key", id, "hex"], stateFact];
  const { validator } = found;
  const epoch = (value: string): string => (value === farFutureEpoch ? "Not set" : count(value));
  return [
    ["Balance", ether(found.balance)],
    ["Effective balance", ether(validator.effective_balance)],
    ["Activation epoch", epoch(validator.activation_epoch)],
    ["Exit epoch", epoch(validator.exit_epoch)],
    ["Public key", validator.pubkey, "hex"],
    ["Withdrawal credentials", validator.withdrawal_credentials, "hex"],
    stateFact,
  ];
}

function factElement([label, value, kind]: Fact): HTMLElement {
  const parts = [element("dt", {}, label), element("dd", { class: kind ?? "" }, value)];
  return element("div", { class: kind === "hex" ? "long" : "" }, ...parts);
}

function detailsOf({ amount, position, counterpart, note }: QueueEvent): string {
  return [
    ether(amount),
    position === null ? "" : `number ${count(Number(position) + 1)} in the queue`,
    counterpart === null ? "" : `with validator ${counterpart}`,
    note === null ? "" : (notes[note] ?? words(note)),
  ]
    .filter((part) => part !== "")
    .join(" · ");
}

function showProof({ validator, state, proofs }: Found): void {
  byId("proof").hidden = proofs === null;
  byId("proof-file").hidden = !Array.isArray(proofs);
  if (validator === null) return;
  if (typeof proofs === "string") {
    setText("proof-note", `No proof. ${proofs}`, "warn");
    return;
  }
  const link = byId<HTMLAnchorElement>("download");
  const text = `${JSON.stringify(proofs, null, 2)}\n`;
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  link.download = `validator-${validator.index}-proof.json`;
  setText("verify", `cresset verify ${link.download} \\\n  --root ${state.root}`);
  setText("proof-note", "It proves the record and the balance. Check the root at a second source.");
}
