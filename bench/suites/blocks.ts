// A replay of full, signed blocks on a mainnet-sized state, against lodestar-z and Lodestar.

import type { BlocksInput } from "../contenders/blocks-course.ts";
import { chainFolder } from "../generator/chain-folder.ts";
import { savedKeys } from "../generator/saved-keys.ts";
import { stateFile } from "../generator/state-file.ts";
import { type Contender, type Figures, figure, largeHeap, runContest } from "../harness/contest.ts";
import { parameter } from "../harness/parameter.ts";
import type { Report } from "../harness/report.ts";

/** Lodestar needs a quarter of a second to build each block at full size. */
const longValidatorCount = 50_000;

export function run(): Report {
  const validatorCount = parameter("VALIDATORS", 2_200_000);
  const blockCount = parameter("BLOCKS", 64);
  const longBlockCount = parameter("LONG_BLOCKS", 2000);
  const chain = chainOn(validatorCount, blockCount);
  const longChain = chainOn(longValidatorCount, longBlockCount);
  const entry = (script: string, settings: object = {}): Contender => ({
    script: `blocks-${script}`,
    input: { ...chain, ...settings },
    nodeOptions: [...largeHeap, "--expose-gc"],
  });
  const loadKeysFrom = savedKeys(chain);
  const figures = runContest({
    cresset: entry("cresset"),
    "cresset, one thread": entry("cresset", { threads: 1 }),
    "lodestar-z": entry("lodestar-z", { loadKeysFrom }),
    Lodestar: { ...entry("lodestar", { loadKeysFrom }), once: true },
    "cresset, cold": entry("cresset", { cold: true }),
    "cresset, views kept": { script: "blocks-memory", input: { ...chain, keep: true }, once: true },
    "cresset, long replay": { script: "blocks-memory", input: longChain, once: true },
  });
  return {
    parameters: { validatorCount, blockCount, longValidatorCount, longBlockCount },
    peers: ["@chainsafe/lodestar-z", "@lodestar/state-transition"],
    figures,
    comparisons: compare(figures),
  };
}

function chainOn(validatorCount: number, blockCount: number): BlocksInput {
  const state = { path: stateFile(validatorCount), validatorCount };
  return { ...state, folder: chainFolder(state, { blockCount }) };
}

function compare(figures: Figures): Report["comparisons"] {
  const speedUp = (name: string): number =>
    figure(figures, "lodestar-z", name) / figure(figures, "cresset", name);
  const long = (name: string): number => figure(figures, "cresset, long replay", name);
  return {
    "without signatures, times lodestar-z": { value: speedUp("unsignedBlockMs"), atLeast: 8 },
    "with signatures, times lodestar-z": { value: speedUp("signedBlockMs"), atLeast: 5 },
    "memory that a kept view adds, MiB": {
      value: figure(figures, "cresset, views kept", "viewMib"),
      atMost: 12,
    },
    "peak memory of the long replay, times that of its first quarter": {
      value: long("peakMib") / long("firstQuarterMib"),
      atMost: 1.1,
    },
  };
}
