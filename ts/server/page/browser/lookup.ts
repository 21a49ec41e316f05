// The form that looks a validator up, and the requests behind it.

import { Failure, find, get, messageOf } from "./api.ts";
import { byId, setText } from "./dom.ts";
import { type Found, type QueueEvent, showValidator, type Validator } from "./validator.ts";

const expectedId = "Enter an index, or a public key of 96 hex digits.";

/** Only the last lookup may show, whichever answer comes last. */
let lookupCount = 0;

export function startLookup(): void {
  byId("lookup").addEventListener("submit", (event) => {
    event.preventDefault();
    void submit();
  });
}

async function submit(): Promise<void> {
  const turn = ++lookupCount;
  const field = byId<HTMLInputElement>("validator-id");
  const id = parseId(field.value);
  field.setAttribute("aria-invalid", String(id === null));
  byId("validator").hidden = true;
  if (id === null) return setText("lookup-note", expectedId, "bad");
  setText("lookup-note", "Looking it up…");
  try {
    const found = await lookUp(id, byId<HTMLSelectElement>("validator-state").value);
    if (turn !== lookupCount) return;
    showValidator(found);
    setText("lookup-note", "");
  } catch (error) {
    if (turn === lookupCount) setText("lookup-note", messageOf(error), "bad");
  }
}

/** It takes a key as deposit files have it, without `0x`, and an index with commas. */
function parseId(text: string): string | null {
  const id = text.replace(/[\s,]/g, "").toLowerCase();
  if (/^\d{1,15}$/.test(id)) return String(Number(id));
  return /^(0x)?[\da-f]{96}$/.test(id) ? `0x${id.slice(-96)}` : null;
}

/** All by the state's root, so that the parts agree though the head moves meanwhile. */
async function lookUp(id: string, wanted: string): Promise<Found> {
  const state = await pinState(wanted);
  const ours = `/cresset/v1/states/${state.root}`;
  const path = `/eth/v1/beacon/states/${state.root}/validators/${id}`;
  const validator = await find<Validator>(path);
  const hint = state.name === "head" ? "" : " If it is new, try the head.";
  const unknown = new Failure(404, `The ${state.name} state has no such validator.${hint}`);
  if (validator === null && !id.startsWith("0x")) throw unknown;
  const proofs = validator === null ? null : await prove(ours, validator.index).catch(messageOf);
  // A key that is no validator's yet may be waiting among the deposits.
  const events = await get<{ events: QueueEvent[] }>(`${ours}/queues/${id}`).then(
    (estimate) => estimate.events,
    (error) => {
      if (validator !== null) return messageOf(error);
      throw error instanceof Failure && error.status === 404 ? unknown : error;
    },
  );
  return { id, state, validator, events, proofs };
}

async function pinState(wanted: string): Promise<Found["state"]> {
  for (const name of new Set([wanted, "head"])) {
    const data = await find<{ root: string }>(`/eth/v1/beacon/states/${name}/root`);
    if (data !== null) return { name, root: data.root };
  }
  throw new Failure(404, "This server has no state yet.");
}

/** Fetched now, since the server may have let the state go by the time of a download. */
function prove(statePath: string, index: string): Promise<unknown[]> {
  const paths = ["validators", "balances"].map((list) => encodeURIComponent(`${list}[${index}]`));
  return Promise.all(paths.map((path) => get(`${statePath}/proof?path=${path}`)));
}
