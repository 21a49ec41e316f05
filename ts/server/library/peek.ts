// Tells what a file holds from a few kilobytes of it, so that a large folder is listed quickly.

import { type FileHandle, open } from "node:fs/promises";
import { CressetError } from "../../error.ts";
import { EraFile } from "../../state/index.ts";
import { isBlock, readBlockLayout } from "./block-layout.ts";
import { toHex } from "./ids.ts";
import { isGzip, unpackStart } from "./unpack.ts";

/** What a file says of a state. Only loading it shows whether the state is whole. */
export interface StateClaim {
  slot: number;
  genesisValidatorsRoot: string;
  /** Of its SSZ. A guess, if the file is compressed. */
  size: number;
  /** Of its latest block. In an era file, all but the last state have to be loaded for it. */
  header?: { slot: number; parentRoot: string };
}

export interface Contents {
  format: "state" | "block" | "era";
  states: StateClaim[];
  /** The slots of the first and the last block. */
  blocks?: [first: number, last: number] | undefined;
  /** Of a block in a file of its own. */
  parentRoot?: string;
}

type Read = (position: number, size: number) => Promise<Buffer>;

const startSize = 4096;
/** Any state begins with its genesis time and validators root, slot, fork and latest header. */
const claimSize = 176;
const blockStartSize = 184;
const eraMagic = Buffer.from("e2\0\0\0\0\0\0");
/** The network carries no block over 10 MiB. */
const blockSizeMax = 64 * 2 ** 20;

/**
 * Undefined for a file that begins like nothing known.
 *
 * @throws CressetError for a file that is plainly cut or damaged.
 */
export async function peek(path: string, size: number): Promise<Contents | undefined> {
  const handle = await open(path);
  try {
    const read: Read = (position, size) => readAt(handle, position, size);
    const start = await read(0, startSize);
    if (await isRawState(read, size)) return { format: "state", states: [claim(start, size)] };
    if (isBlock(start)) return peekBlock(start, size);
    if (isEra(start)) return await peekEra(path, read, size);
    return await peekPacked(start, read, size);
  } finally {
    await handle.close();
  }
}

async function readAt(handle: FileHandle, position: number, size: number): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read(Buffer.alloc(size), 0, size, position);
  return buffer.subarray(0, bytesRead);
}

function claim(start: Buffer, size: number): StateClaim {
  const slot = Number(start.readBigUInt64LE(40));
  const parentRoot = toHex(start.subarray(80, 112));
  const header = { slot: Number(start.readBigUInt64LE(64)), parentRoot };
  return { slot, genesisValidatorsRoot: toHex(start.subarray(8, 40)), size, header };
}

/** Looks for the offsets of the first four lists, which follow a preset's block and state roots. */
async function isRawState(read: Read, size: number): Promise<boolean> {
  for (const slotsPerHistoricalRoot of [8192, 64]) {
    const position = 176 + 2 * 32 * slotsPerHistoricalRoot;
    const fields = await read(position, 96);
    if (fields.length < 96) continue;
    const [roots = 0, votes = 0, validators = 0, balances = 0] = [0, 76, 88, 92].map((at) =>
      fields.readUInt32LE(at),
    );
    const fits = (bytes: number, each: number): boolean => bytes >= 0 && bytes % each === 0;
    if (roots <= position || roots > 16 * position || !fits(votes - roots, 32)) continue;
    if (!fits(validators - votes, 72) || !fits(balances - validators, 121)) continue;
    if (balances <= size) return true;
    const message = `the balances start at byte ${balances}, but the file ends at ${size}.`;
    throw new CressetError("truncated", `${message} The download may be incomplete.`);
  }
  return false;
}

function peekBlock(start: Buffer, size: number): Contents {
  if (size > blockSizeMax) {
    const message = `expected a block of at most ${blockSizeMax} bytes, got ${size}.`;
    throw new CressetError("too_large", message);
  }
  const { slot, parentRoot } = readBlockLayout(start, size);
  return { format: "block", states: [], blocks: [slot, slot], parentRoot };
}

function isEra(start: Buffer): boolean {
  return start.subarray(0, eraMagic.length).equals(eraMagic);
}

/** The last state stands for all in its network and its size. */
async function peekEra(path: string, read: Read, size: number): Promise<Contents> {
  const era = await EraFile.open(path);
  const [stateSlots, blockSlots] = [era.stateSlots(), era.blockSlots()];
  era.close();
  // The file ends with an index of four words, of which the third leads back to the state.
  const index = await read(size - 32, 32);
  const record = await read(size - 32 + Number(index.readBigInt64LE(16)), startSize);
  const start = await unpackStart(record.subarray(8), claimSize);
  if (start === undefined) {
    throw new CressetError("corrupt_era", "expected framed snappy in the last state's record.");
  }
  const state = claim(start, guessSize(record.readUIntLE(2, 6)));
  const { header: _header, ...shared } = state;
  const [first, last] = [blockSlots[0], blockSlots.at(-1)];
  return {
    format: "era",
    states: stateSlots.map((slot) => (slot === state.slot ? state : { ...shared, slot })),
    blocks: first === undefined || last === undefined ? undefined : [first, last],
  };
}

async function peekPacked(packed: Buffer, read: Read, size: number): Promise<Contents | undefined> {
  const start = await unpackStart(packed, blockStartSize);
  if (start === undefined || isEra(start)) return undefined;
  if (isBlock(start)) {
    throw new CressetError("unsupported_encoding", "expected a block as raw SSZ. Unpack it first.");
  }
  // gzip ends with the plain size, but a cut file ends with anything.
  const declared = isGzip(packed) ? (await read(size - 4, 4)).readUInt32LE() : Infinity;
  return { format: "state", states: [claim(start, Math.min(declared, guessSize(size)))] };
}

/** Public keys do not compress, so a large state packs to no less than about a third. */
function guessSize(packedSize: number): number {
  return 3 * packedSize;
}
