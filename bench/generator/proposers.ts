// The specification's `get_beacon_proposer_indices`, which fills Fulu's proposer lookahead.

import { createHash } from "node:crypto";
import { uint64 } from "./encoding.ts";
import { gweiPerEther, type Registry } from "./registry.ts";

export const slotsPerEpoch = 32;

const shuffleRoundCount = 90;
const maxEffectiveBalance = 2048 * gweiPerEther;
const domainBeaconProposer = Buffer.alloc(4);

export function proposerIndices(registry: Registry, randaoMixes: Buffer, epoch: number): number[] {
  const mixStart = ((epoch - 2) * 32) % randaoMixes.length;
  const mix = randaoMixes.subarray(mixStart, mixStart + 32);
  const seed = hash(domainBeaconProposer, uint64(epoch), mix);
  return Array.from({ length: slotsPerEpoch }, (_, slot) =>
    computeProposerIndex(registry, hash(seed, uint64(epoch * slotsPerEpoch + slot))),
  );
}

function computeProposerIndex(registry: Registry, seed: Buffer): number {
  const { activeIndices } = registry;
  const shuffle = makeShuffle(activeIndices.length, seed);
  for (let attempt = 0; ; attempt++) {
    const candidate = activeIndices[shuffle(attempt % activeIndices.length)] as number;
    const draw = hash(seed, uint64(Math.floor(attempt / 16))).readUInt16LE((attempt % 16) * 2);
    const weight = BigInt(registry.effectiveBalance(candidate)) * 0xffffn;
    if (weight >= BigInt(maxEffectiveBalance) * BigInt(draw)) return candidate;
  }
}

/** `compute_shuffled_index` for one seed, remembering the hashes that its calls share. */
function makeShuffle(count: number, seed: Buffer): (index: number) => number {
  const rounds = Array.from({ length: shuffleRoundCount }, (_, round) => {
    const prefix = Buffer.concat([seed, Buffer.of(round)]);
    const pivot = Number(hash(prefix).readBigUInt64LE() % BigInt(count));
    return { prefix, pivot, sources: new Map<number, Buffer>() };
  });
  return (start) =>
    rounds.reduce((index, { prefix, pivot, sources }) => {
      const flip = (pivot + count - index) % count;
      const position = Math.max(index, flip);
      const block = position >> 8;
      const source = sources.get(block) ?? hash(prefix, uint64(block).subarray(0, 4));
      sources.set(block, source);
      return (source.readUInt8((position % 256) >> 3) >> (position % 8)) & 1 ? flip : index;
    }, start);
}

function hash(...parts: Buffer[]): Buffer {
  return createHash("sha256").update(Buffer.concat(parts)).digest();
}
