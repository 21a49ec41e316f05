// Calls every export of the addon while each of its allocations fails in turn, and prints what went
// wrong. A call must throw `out_of_memory` or give its usual answer, give that answer when it is
// tried again on the same handles, and leave nothing allocated. A transition may instead refuse to
// go on, and is then begun again from the same state.

import { readdirSync } from "node:fs";
import { constants } from "node:os";
import { resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { loadAddon } from "../../ts/addon/load.ts";
import { CressetError } from "../../ts/error.ts";
import { type Case, drawCase, givenCases, varying } from "./allocations-cases.ts";
import { type Addon, type Handle, invoke, learnLength, note, openers } from "./exports-calls.ts";
import { declaredMembers, type Member } from "./exports-declared.ts";

type Attempt = { answer?: unknown; error?: CressetError; requestCount: number };
type Refusal = [from: number, until: number];

const shim = { exports: new ArrayBuffer(0) };
process.dlopen(
  shim,
  resolve("allocations.so"),
  constants.dlopen.RTLD_NOW | constants.dlopen.RTLD_GLOBAL,
);
const counters = new Int32Array(shim.exports);
const load = (): Addon => loadAddon<Addon>("allocations.node");
const addon = load();

const faults = new Set<string>();
let failureCount = 0;
let errorCount = 0;

async function attempt(work: () => unknown, refusal: Refusal = [0, 0]): Promise<Attempt> {
  counters.set([0, ...refusal]);
  try {
    return { answer: await work(), requestCount: counters[0] };
  } catch (error) {
    return { error: error as CressetError, requestCount: counters[0] };
  } finally {
    counters.set([0, 0, 0]);
  }
}

/** A handle stands as its root or its class, and is closed. */
function comparable(answer: unknown): unknown {
  if (!(answer instanceof Object && answer.constructor.name in openers)) return answer;
  const hasRoot = answer instanceof addon.State || answer instanceof addon.Block;
  const summary = hasRoot ? answer.hashTreeRoot() : answer.constructor.name;
  (answer as Handle).close();
  return summary;
}

/** Makes the call on new handles, so that no cache is filled yet. After an error, calls again. */
async function run(member: Member, make: Case, refusal?: Refusal): Promise<Attempt> {
  note(`${member.label}, refusing ${refusal}`);
  const { receiver, given, renew, effect, origin } = await make(addon);
  const callOn = (target?: Handle) => () => invoke(addon, member, target, given);
  const first = await attempt(callOn(receiver), refusal);
  let last = refusal && first.error ? await attempt(callOn(receiver)) : first;
  const renewed = last.error?.code === "closed" ? renew?.() : undefined;
  if (renewed) last = await attempt(callOn(renewed));
  const left = last.error ? undefined : effect?.((renewed ?? receiver) as Handle);
  const answer = comparable(last.answer);
  const result = { ...first, answer: effect ? [answer, left] : answer };
  for (const value of [receiver, renewed, origin, ...given]) {
    (value as Partial<Handle> | null)?.close?.();
  }
  return result;
}

/** Of calls that succeed, one for each number of allocations: those took different paths. */
async function findCases(member: Member): Promise<Case[]> {
  const byCount = new Map<number, Case>();
  const given = givenCases[member.label] ?? [];
  // A drawn slot may be many epochs away, and a drawn transition cannot be renewed.
  const drawCount = member.owner === "Transition" && given.length > 0 ? 0 : 40;
  for (
    let draw = 0;
    draw < drawCount || (byCount.size + given.length === 0 && draw < 5000);
    draw++
  ) {
    const make = drawCase(member);
    const { error, requestCount } = await run(member, make);
    if (error) learnLength(member, error.message);
    else byCount.set(requestCount, make);
  }
  const cases = [...given, ...byCount.values()];
  if (cases.length === 0) faults.add(`${member.label} never succeeded: it needs a given case`);
  return cases;
}

async function failEach(member: Member, make: Case): Promise<void> {
  const usual = await run(member, make);
  if (usual.error) faults.add(`${member.label} failed with memory to spare: ${usual.error}`);
  for (let request = 0; request < usual.requestCount; request++) {
    for (const until of [request + 1, 2 ** 31 - 1]) {
      const { error, answer } = await run(member, make, [request, until]);
      failureCount++;
      if (error) errorCount++;
      if (error && !(error instanceof CressetError && error.code === "out_of_memory")) {
        faults.add(`${member.label} threw ${error.code}: ${error.message}`);
      }
      const isSame = varying.has(member.label) || isDeepStrictEqual(answer, usual.answer);
      if (!isSame || typeof answer !== typeof usual.answer) {
        faults.add(`${member.label} answered wrongly after request ${request} failed`);
      }
    }
  }
}

function held(): number[] {
  return [counters[3], counters[4], readdirSync("/proc/self/fd").length];
}

/** Closed handles and lent buffers keep a block until they are collected. */
async function expectHeld(label: string, before: number[]): Promise<void> {
  const hasGrown = () => held().some((count, index) => count > before[index]);
  for (let pass = 0; pass < 10 && hasGrown(); pass++) {
    await setImmediate();
    globalThis.gc?.();
    await setImmediate();
  }
  if (hasGrown()) faults.add(`${label} took blocks, pages and files from ${before} to ${held()}`);
}

async function sweep(member: Member): Promise<void> {
  for (const make of await findCases(member)) await failEach(member, make);
}

async function failLoading(): Promise<void> {
  const { requestCount } = await attempt(load);
  for (let request = 0; request < requestCount; request++) {
    note(`loading, refusing ${request}`);
    const { error } = await attempt(load, [request, request + 1]);
    if (error?.code !== "addon_unavailable") faults.add(`loading gave ${error}`);
  }
}

for (const member of declaredMembers()) {
  const isPrivate = member.kind === "constructor" && member.parameters.length === 0;
  if (isPrivate) continue;
  const before = held();
  await sweep(member);
  await expectHeld(member.label, before);
}
await failLoading();
console.log(JSON.stringify({ faults: [...faults], failureCount, errorCount }));
