// Calls that can be made again and again, each time on new handles.

import { readFileSync, rmSync } from "node:fs";
import type * as Native from "../../ts/addon/native.js";
import { CressetError } from "../../ts/error.ts";
import {
  type Addon,
  blockNames,
  drawArguments,
  type Handle,
  type Opener,
  openers,
} from "./exports-calls.ts";
import type { Member } from "./exports-declared.ts";
import { anyConfig, makers, pick, sharedNumbers } from "./exports-values.ts";
import { finish, nextEpochSlot, openOrigin, originNames } from "./transitions.ts";

export interface Call {
  receiver?: Handle;
  given: unknown[];
  /** A receiver for the second try, where a failure spends the first. */
  renew?(): Handle;
  /** What the call has done to its receiver, which its answer does not show. */
  effect?(receiver: Handle): unknown;
  /** Closed with the receiver. */
  origin?: Handle;
}

export type Case = (addon: Addon) => Promise<Call>;

/** Their answers depend on the time, or on chance. */
export const varying = new Set(["CursorCodec.nextId", "CursorCodec.encode"]);

/** Stands in drawn arguments for a handle that is yet to be opened. */
class Unopened {
  readonly opener: Opener;
  constructor(opener: Opener) {
    this.opener = opener;
  }
}

const anyNumber = makers.number;
makers.function = () => CressetError;
for (const [name, variants] of Object.entries(openers)) {
  makers[name] = () => new Unopened(pick(variants));
}

/** Most queries answer only for a time near the state's own. */
const times = new Set([0]);
makers.number = (length) => pick([anyNumber(length), pick([...times])]);

async function open(addon: Addon, opener: Opener): Promise<Handle> {
  const handle = await opener(addon);
  if (handle instanceof addon.State) {
    addon.configure(handle, anyConfig);
    const slot = Buffer.from(handle.read("slot")).readBigUInt64LE();
    if (slot < 1000n) times.add(handle.slot).add(handle.epoch);
  }
  return handle;
}

/** A call may write to a typed array, such as its place in a stream. */
const fresh = (value: unknown): unknown =>
  ArrayBuffer.isView(value) && !Buffer.isBuffer(value) ? structuredClone(value) : value;

function makeCase(opener: Opener | undefined, drawn: unknown[]): Case {
  return async (addon) => {
    const given = [];
    for (const value of drawn) {
      given.push(value instanceof Unopened ? await open(addon, value.opener) : fresh(value));
    }
    return { receiver: opener && (await open(addon, opener)), given };
  };
}

export function drawCase(member: Member): Case {
  const hasReceiver = member.kind === "method" || member.kind === "getter";
  const opener = hasReceiver ? pick(openers[member.owner ?? ""]) : undefined;
  return makeCase(opener, drawArguments(member));
}

const calling = (...given: unknown[]): Case => makeCase(undefined, given);
const openLarge: Opener = (addon) => addon.State.fromBytes(readFileSync("large"), { threads: 3 });
const large = new Unopened(openLarge);
const block = new Unopened(openers.Block[0]);
const limiter = new Unopened(openers.Limiter[0]);
const stateFiles = ["state.ssz", "state.gz", "state.snappy", "chain.era", "large"];
const descriptor = Uint8Array.of(0x25, 0xe0);
const chunk = new Uint8Array(32);
const inFile = () => [{ capacity: 1000, file: "limits.bin" }, sharedNumbers()];

/** A second try starts from the same state, which the failure must have left as it was. */
function inTransition(
  name: string,
  argumentsFor: (slot: number) => unknown[],
  prepare: (transition: Native.Transition, slot: number) => unknown = () => {},
): Case {
  return async (addon) => {
    const origin = openOrigin(addon, name);
    const slot = nextEpochSlot(origin);
    const renew = () => {
      const transition = addon.Transition.begin(origin, slot);
      prepare(transition, slot);
      return transition;
    };
    const effect = (transition: Handle) => finish(transition as Native.Transition, slot);
    return { receiver: renew(), given: argumentsFor(slot), renew, effect, origin };
  };
}

const toSlot = (slot: number) => [slot];

const withNextBlock: Case = async (addon) => {
  const next = addon.Block.fromBytes(readFileSync("next-block"), {});
  return inTransition("electra.ssz", () => [next, { stateRoot: false }])(addon);
};

/** Five empty lists. */
const noRequests = new Uint8Array(new Uint32Array(5).fill(20).buffer);

/** What chance is unlikely to draw. */
export const givenCases: Record<string, Case[]> = {
  "State.open": [
    ...stateFiles.map((name) => calling(name, { threads: 3 })),
    calling("large", { mapped: true }),
  ],
  "State.fromBytes": stateFiles.map((name) => calling(readFileSync(name), { threads: 3 })),
  "State.loadOther": [
    makeCase((addon) => openOrigin(addon, "deneb.ssz"), [readFileSync("electra.ssz")]),
  ],
  "State.read": [makeCase(openLarge, [""])],
  "State.readAsync": [makeCase(openLarge, [""])],
  "State.hashTreeRoot": [makeCase(openLarge, [])],
  "Transition.processSlots": originNames.map((name) => inTransition(name, toSlot)),
  "Transition.processSlotsAsync": [inTransition("electra.ssz", toSlot)],
  "Transition.processStep": [inTransition("deneb.ssz", () => ["rewards_and_penalties"])],
  "Transition.applyBlock": [withNextBlock],
  "Transition.applyBlockAsync": [withNextBlock],
  "Transition.processBlockStep": [
    inTransition("deneb.ssz", () => ["eth1_data", new Uint8Array(72), {}, 0]),
  ],
  "Transition.applyParentPayload": [inTransition("state.ssz", () => [noRequests])],
  "Transition.upgrade": [inTransition("deneb.ssz", () => ["electra"])],
  "Transition.publish": [inTransition("deneb.ssz", () => [], finish)],
  "FileLock.take": [calling("next-block")],
  "Block.open": [...blockNames.map((name) => calling(name, {})), calling("chain.era", { slot: 1 })],
  "Block.fromBytes": blockNames.map((name) => calling(readFileSync(name), {})),
  "Block.encodeRequests": [calling(readFileSync("requests.json"), "minimal")],
  "Block.createMultiProof": [calling(block, Uint8Array.of(0x60))],
  "Block.createMultiProofAsync": [calling(block, Uint8Array.of(0x60))],
  "BlockFile.open": [...blockNames, "chain.era"].map((name) => calling(name)),
  "BlockFile.read": [...blockNames, "chain.era"].map((name) =>
    makeCase((addon) => addon.BlockFile.open(name), [0, {}]),
  ),
  openEither: ["state.gz", "block.json"].map((name) => calling(name, {})),
  eitherFromBytes: ["state.ssz", "block.bin"].map((name) => calling(readFileSync(name), {})),
  peekFile: ["state.gz", "state.snappy", "block.bin", "chain.era"].map((name) => calling(name)),
  "Era.readBlock": [makeCase(openers.Era[0], [1])],
  indexPubkeysAsync: [calling(large)],
  findPubkeys: [calling(large, new Uint8Array(48 * 1000))],
  getShuffling: [calling(large, 40)],
  createMultiProof: [calling(large, descriptor)],
  createMultiProofAsync: [calling(large, descriptor)],
  descriptorGindices: [calling(descriptor)],
  verifyCompactMultiProof: [calling(chunk, new Array(6).fill(chunk), descriptor)],
  verifyMultiProof: [calling(chunk, [chunk, chunk], [4, 7], [chunk, chunk])],
  "Limiter.constructor": [
    calling({ capacity: 100_000 }, sharedNumbers()),
    calling(...inFile()),
    (addon) => {
      rmSync("limits.bin");
      return calling(...inFile())(addon);
    },
  ],
  "Limiter.check": [makeCase(openers.Limiter[0], [0, "k".repeat(1000), 1])],
  acquireLease: [calling(limiter, 0, "k".repeat(1000), 3, 1000, 1, new Float64Array(6))],
  peekLeases: [calling(limiter, 0, "k".repeat(1000), 3, new Float64Array(6))],
  renewLease: [calling(limiter, 0, "k".repeat(1000), 0, 1000, 1, 1000)],
  releaseLease: [calling(limiter, 0, "k".repeat(1000), 0, 1000, 1)],
  resetLeases: [calling(limiter, 0, "k".repeat(1000))],
  "CursorCodec.decode": openers.CursorCodec.map((opener) => async (addon) => {
    const [writer, receiver] = [await opener(addon), await opener(addon)] as Native.CursorCodec[];
    const token = writer.encode("\x02a", 0);
    writer.close();
    return { receiver, given: [token, 0] };
  }),
};
