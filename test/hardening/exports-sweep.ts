// Calls every export of the addon with every kind of bad argument, and prints what went wrong.

import { addon } from "../../ts/addon/addon.ts";
import { loadAddon } from "../../ts/addon/load.ts";
import { CressetError } from "../../ts/error.ts";
import {
  drawArguments,
  type Handle,
  invoke,
  learnLength,
  note,
  openers,
  placesOf,
} from "./exports-calls.ts";
import { declaredMembers, type Member } from "./exports-declared.ts";
import * as values from "./exports-values.ts";

type Outcome = "returned" | "refused" | "closed" | "failed";

const drawCount = Number(process.env.CRESSET_DRAWS ?? 300);

const faults = new Set<string>();
let callCount = 0;

const open: Record<string, Handle[]> = {};
const closed: Record<string, Handle> = {};
/** Handles of every class, and objects that only look like them. */
const impostors: typeof values.strangers = [];
for (const [name, variants] of Object.entries(openers)) {
  const handles = await Promise.all(variants.map((opener) => opener(addon)));
  const handle = await variants[0](addon);
  handle.close();
  [open[name], closed[name]] = [handles, handle];
  values.makers[name] = () => values.pick(handles);
  impostors.push(
    [`an open ${name}`, handles[0], [name, "object"]],
    [`a proxy of a ${name}`, new Proxy(handles[0] as Handle, {}), ["object"]],
    [`an heir of a ${name}`, Object.create(handles[0] as Handle), ["object"]],
  );
}
const foreign = loadAddon<typeof addon>("copy.node");
for (const [name, variants] of Object.entries(openers)) {
  impostors.push([`a ${name} of another copy`, await variants[0](foreign), ["object"]]);
}
values.makers.function = () => CressetError;

async function call(member: Member, what: string, receiver: unknown, given: unknown[]) {
  note(`${member.label} with ${what}`);
  callCount++;
  try {
    const result = await invoke(addon, member, receiver, given);
    if (result instanceof Object && result.constructor.name in openers) (result as Handle).close();
    return "returned";
  } catch (error) {
    return classify(member, error as Error);
  }
}

function classify(member: Member, error: Error): Outcome {
  if (error instanceof TypeError || error instanceof RangeError) {
    learnLength(member, error.message);
    return "refused";
  }
  if (!(error instanceof CressetError) || error.code === "node_api_failed") {
    faults.add(`${member.label} threw ${error}`);
  }
  return (error as CressetError).code === "closed" ? "closed" : "failed";
}

const receiverOf = ({ owner = "" }: Member): unknown => values.pick(open[owner] ?? [undefined]);

/** Returns arguments that get past the conversions, so that one at a time can be spoiled. */
async function sweepValues(member: Member): Promise<unknown[] | undefined> {
  let accepted: unknown[] | undefined;
  const count = member.parameters.length === 0 ? 10 : drawCount;
  for (let draw = 0; draw < count || (accepted === undefined && draw < 50 * count); draw++) {
    const given = drawArguments(member);
    const outcome = await call(member, `draw ${draw}`, receiverOf(member), given);
    if (outcome === "returned" || outcome === "failed") accepted = given;
  }
  return accepted;
}

async function sweepTypes(member: Member, accepted: unknown[]): Promise<void> {
  const check = async (what: string, given: unknown[], wanted?: Outcome): Promise<void> => {
    const outcome = await call(member, what, receiverOf(member), given);
    if (outcome !== (wanted ?? outcome)) faults.add(`${member.label} with ${what}: ${outcome}`);
  };
  await check(
    "an argument too many",
    [...accepted, 0],
    member.kind === "getter" ? undefined : "refused",
  );
  for (const { path, shape, around, position } of placesOf(member)) {
    for (const [label, value, takenBy] of [...values.strangers, ...impostors]) {
      const wanted = values.takes(shape, value, takenBy) ? undefined : "refused";
      await check(`${label} as ${path}`, accepted.with(position, around(value)), wanted);
    }
    const handle = shape.kind === "named" && closed[shape.name];
    if (handle) await check(`a closed ${path}`, accepted.with(position, around(handle)), "closed");
  }
}

async function sweepReceivers(member: Member, accepted: unknown[], whenClosed: Outcome) {
  const { owner = "", label, name } = member;
  const outcome = await call(member, "a closed receiver", closed[owner], accepted);
  if (outcome !== whenClosed) faults.add(`${label} when closed: ${outcome}`);
  if (Object.hasOwn(closed[owner] as Handle, name)) return;
  for (const [what, value, takenBy] of [...values.strangers, ...impostors]) {
    if (takenBy.includes(owner)) continue;
    const outcome = await call(member, `${what} as this`, value, accepted);
    if (outcome !== "refused") faults.add(`${label} with ${what} as this: ${outcome}`);
  }
}

/** Work on another thread must not rely on memory that its caller can still take away. */
async function sweepPendingBuffers(member: Member, accepted: unknown[]): Promise<void> {
  for (const [position, value] of accepted.entries()) {
    if (!ArrayBuffer.isView(value) || !(value.buffer instanceof ArrayBuffer)) continue;
    const copy = (value as Uint8Array).slice();
    const what = `argument ${position + 1} detached after the call`;
    const pending = call(member, what, receiverOf(member), accepted.with(position, copy));
    values.detach(copy);
    await pending;
  }
}

async function sweep(member: Member): Promise<void> {
  const isLifeCycle = ["close", "closed", Symbol.dispose].includes(member.name);
  if (isLifeCycle) return sweepReceivers(member, [], "returned");
  const accepted = await sweepValues(member);
  const isPrivate = member.kind === "constructor" && member.parameters.length === 0;
  if (isPrivate !== (accepted === undefined)) faults.add(`${member.label} was not entered rightly`);
  if (accepted === undefined) return;
  await sweepTypes(member, accepted);
  await sweepPendingBuffers(member, accepted);
  if (member.kind === "method" || member.kind === "getter") {
    await sweepReceivers(member, accepted, "closed");
  }
}

/** What the loaded addon has, whatever its declaration says. */
function exportedLabels(): string[] {
  const builtIn = ["length", "name", "arguments", "caller", "prototype"];
  return Object.getOwnPropertyNames(addon).flatMap((name) => {
    if (!/^[A-Z]/.test(name)) return [name];
    const Class = Reflect.get(addon, name);
    const keys = [Class, Class.prototype, open[name]?.[0] ?? {}].flatMap(Reflect.ownKeys);
    return keys
      .map((key) => (key === Symbol.dispose ? "[Symbol.dispose]" : String(key)))
      .flatMap((key) => (builtIn.includes(key) ? [] : `${name}.${key}`));
  });
}

const members = declaredMembers();
for (const member of members) {
  // One that has failed refuses every later call.
  if (member.owner === "Transition") {
    open.Transition = await Promise.all(openers.Transition.map((opener) => opener(addon)));
  }
  await sweep(member);
  // One of the exports replaces it.
  addon.setErrorClass(CressetError);
}
const swept = members.map(({ label }) => label);
console.log(JSON.stringify({ faults: [...faults], callCount, swept, exported: exportedLabels() }));
