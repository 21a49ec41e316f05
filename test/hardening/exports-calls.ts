// Calls an export by its declaration. Importing this moves the process into the folder that its
// first argument names, where `call.txt` keeps the latest call for whoever finds the process dead.

import { openSync, readdirSync, readFileSync, writeFileSync, writeSync } from "node:fs";
import type * as Native from "../../ts/addon/native.js";
import type { Member } from "./exports-declared.ts";
import * as values from "./exports-values.ts";
import { nextEpochSlot, openOrigin, originNames } from "./transitions.ts";

export type Addon = typeof Native;
export type Handle = { close(): void };
export type Opener = (addon: Addon) => Handle | Promise<Handle>;

/** Its argument is how long to keep the processor busy. */
const unbounded = "runHashKernel";
/** They run until the slot that they are given. Their front limits the distance. */
const advancing = ["Transition.processSlots", "Transition.processSlotsAsync"];

process.chdir(process.argv[2] ?? "");
const journal = openSync("call.txt", "w");
const stateNames = readdirSync(".").filter((name) => name.endsWith(".ssz"));
export const blockNames = ["block.bin", "block.json", "envelope.gz"];

export function note(call: string): void {
  writeSync(journal, `${call}\n`, 0);
}

let fileCount = 0;

function newFile(): string {
  const name = `${process.pid}-${fileCount++}.lock`;
  writeFileSync(name, "");
  return name;
}

/** Ways to get an open instance of each class. A new class needs a row. */
export const openers: Record<string, Opener[]> = {
  State: stateNames.map((name) => (addon) => addon.State.fromBytes(readFileSync(name), {})),
  Transition: originNames.map((name) => (addon) => {
    const origin = openOrigin(addon, name);
    const transition = addon.Transition.begin(origin, nextEpochSlot(origin));
    origin.close();
    return transition;
  }),
  FileLock: [(addon) => addon.FileLock.take(newFile()) as Handle],
  Ledger: [(addon) => addon.Ledger.open(Uint32Array.of(1, 5), 9)],
  Block: blockNames.map((name) => (addon) => addon.Block.open(name, {})),
  BlockFile: blockNames.map((name) => (addon) => addon.BlockFile.open(name)),
  Era: [(addon) => addon.Era.open("chain.era")],
  Limiter: [true, false].map((injectedClock) => (addon) => {
    const limiter = new addon.Limiter({ capacity: 64, injectedClock }, values.sharedNumbers());
    for (const algorithm of ["token-bucket", "sliding-window", "fixed-window"] as const) {
      limiter.setPolicy(algorithm, { algorithm, limit: 10, windowMs: 1000, blockForMs: 5 });
    }
    return limiter;
  }),
  CursorCodec: [[], [new Uint8Array(32)]].map((secrets) => (addon) => {
    const keys = [{ name: "key", type: "text", nullable: true } as const];
    return new addon.CursorCodec({ keys, layout: "", secrets });
  }),
};

export function invoke(addon: Addon, member: Member, receiver: unknown, given: unknown[]): unknown {
  const { kind, owner, name } = member;
  const holder = owner === undefined ? addon : Reflect.get(addon, owner);
  if (kind === "constructor") return Reflect.construct(holder, given);
  if (kind === "function") return holder[name](...given);
  if (kind === "getter") return Reflect.get(holder.prototype, name, receiver);
  // A bound method is its instance's own.
  return Reflect.apply(holder.prototype[name] ?? (receiver as never)[name], receiver, given);
}

export function drawArguments(member: Member): unknown[] {
  if (advancing.includes(member.label)) {
    return [values.pick([0, 24, 120, 144, 168, 192, 255]), undefined];
  }
  return member.parameters.map((shape) => (member.name === unbounded ? 1 : values.draw(shape)));
}

export function placesOf(member: Member): (values.Place & { position: number })[] {
  return member.parameters.flatMap((shape, position) =>
    values.placesOf(shape, `argument ${position + 1}`).map((place) => ({ ...place, position })),
  );
}

/** The declaration gives no lengths, but the errors do. */
export function learnLength(member: Member, message: string): void {
  const [, path, length] = /(argument \S+) must be an? \w+ of length (\d+)/.exec(message) ?? [];
  const place = path && placesOf(member).find((each) => each.path === path);
  for (const shape of place ? values.alternatives(place.shape) : []) {
    Object.assign(shape, { length: Number(length) });
  }
}
