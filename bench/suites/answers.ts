// What a staker's reports cost beyond the work that they cannot avoid.

import { readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { BeaconStateView } from "../../ts/state/index.ts";
import { type BlocksInput, checksWith, readChain } from "../contenders/blocks-course.ts";
import { chainFolder } from "../generator/chain-folder.ts";
import { stateFile } from "../generator/state-file.ts";
import { cachedFile } from "../harness/cache.ts";
import { figure, runContest } from "../harness/contest.ts";
import { parameter } from "../harness/parameter.ts";
import type { Report } from "../harness/report.ts";

const chosenCount = 10_000;

export function run(): Report {
  const validatorCount = parameter("VALIDATORS", 2_200_000);
  const blockCount = parameter("BLOCKS", 64);
  const state = { path: stateFile(validatorCount), validatorCount };
  const chain = { ...state, folder: chainFolder(state, { blockCount }), chosenCount };
  const pair = { first: state.path, second: anEpochLater(chain) };
  const figures = runContest({
    income: { script: "answers-income", input: chain },
    "plain replay": { script: "answers-income", input: { ...chain, plain: true } },
    diff: { script: "answers-diff", input: { ...pair, mode: "diff" } },
    "opening and hashing both": { script: "answers-diff", input: { ...pair, mode: "hash" } },
    CSV: { script: "answers-csv", input: { ...state, mode: "csv" } },
    "native JSON": { script: "answers-csv", input: { ...state, mode: "json" } },
  });
  const ratio = (ours: string, base: string, name = "seconds"): number =>
    figure(figures, ours, name) / figure(figures, base, name);
  return {
    parameters: { validatorCount, blockCount, chosenCount },
    peers: [],
    figures,
    comparisons: {
      "income, times a plain replay": { value: ratio("income", "plain replay"), atMost: 1.3 },
      "diff, times opening and hashing both": {
        value: ratio("diff", "opening and hashing both"),
        atMost: 1.5,
      },
      "CSV's user time, times the native JSON writer's": {
        value: ratio("CSV", "native JSON", "userSeconds"),
        atMost: 2,
      },
    },
  };
}

function anEpochLater({ path, folder }: BlocksInput): string {
  return cachedFile(`${basename(folder)}-epoch.ssz`, (output) => {
    let state = BeaconStateView.createFromBytes(readFileSync(path));
    for (const block of [...readChain(folder)].slice(0, state.preset.SLOTS_PER_EPOCH)) {
      const next = state.stateTransition(block, checksWith(false));
      state.close();
      state = next;
    }
    writeFileSync(output, state.serialize());
    state.close();
  });
}
