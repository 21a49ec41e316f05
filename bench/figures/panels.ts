// Which figures the README shows. Each sets cresset at its defaults against a peer at its best.

import { figure } from "../harness/contest.ts";
import { type Result, type Results, resultOf } from "../harness/results.ts";
import { spell } from "./text.ts";

export type Bar = { name: string; value: number; label: string };

/** Less is better in every panel, so that a glance cannot mislead. */
export type Panel = { title: string; ours: Bar; peer: Bar; machine: Result["machine"] };

type Choice = {
  suite: string;
  title: (parameters: Result["parameters"]) => string;
  figure: string;
  unit: string;
  /** Turns a rate into a cost. */
  toCost?: (value: number) => number;
  ours: RegExp;
  peers: RegExp;
};

const anyPeer = /^(?!cresset)/;
const validators = ({ validatorCount = "" }: Result["parameters"]): string =>
  `${spell(validatorCount)} validators`;

const choices: Choice[] = [
  {
    suite: "state",
    title: (parameters) => `From a state file to its root, ${validators(parameters)}`,
    figure: "seconds",
    unit: "s",
    ours: /^cresset$/,
    peers: anyPeer,
  },
  {
    suite: "state",
    title: () => "Peak memory for that state",
    figure: "peakMib",
    unit: "MiB",
    ours: /^cresset$/,
    peers: anyPeer,
  },
  {
    suite: "transition",
    title: () => "An epoch transition of that state, and the new root",
    figure: "seconds",
    unit: "s",
    ours: /^cresset$/,
    peers: anyPeer,
  },
  {
    suite: "blocks",
    title: () => "A full block on that state, with its signatures and state root verified",
    figure: "signedBlockMs",
    unit: "ms",
    ours: /^cresset$/,
    peers: anyPeer,
  },
  {
    suite: "server",
    title: (parameters) => `${validators(parameters)} as JSON (cresset's time includes HTTP)`,
    figure: "listSeconds",
    unit: "s",
    ours: /^cresset$/,
    peers: /^Lodestar/,
  },
  ...["1,000 keys", "a million keys"].map((size) => ({
    suite: "limiter",
    title: () => `A rate limit check among ${size}`,
    figure: "nanoseconds",
    unit: "ns",
    ours: new RegExp(`^cresset, ${size}$`),
    peers: new RegExp(`^(?!cresset).*, ${size}$`),
  })),
  {
    suite: "redis",
    title: ({ callerCount }) => `1,000 checks through Redis, from ${callerCount} callers`,
    figure: "checksPerSecond",
    unit: "ms",
    toCost: (perSecond) => Number((1e6 / perSecond).toPrecision(3)),
    ours: /^cresset/,
    peers: anyPeer,
  },
  {
    suite: "cursor",
    title: () => "A sealed cursor, encoded and decoded",
    figure: "nanoseconds",
    unit: "ns",
    ours: /^cresset, sealed$/,
    peers: anyPeer,
  },
];

export function panelsOf(results: Results): Panel[] {
  return choices.map((choice) => {
    const result = resultOf(results, choice.suite);
    return {
      title: choice.title(result.parameters),
      ours: bestOf(result, choice, choice.ours),
      peer: bestOf(result, choice, choice.peers),
      machine: result.machine,
    };
  });
}

function bestOf({ figures }: Result, choice: Choice, pattern: RegExp): Bar {
  const { toCost = Number, unit, suite } = choice;
  const [best] = Object.keys(figures)
    .filter((name) => pattern.test(name))
    .map((name) => ({ name, value: toCost(figure(figures, name, choice.figure)) }))
    .sort((left, right) => left.value - right.value);
  if (best === undefined) throw new Error(`expected a contender like ${pattern} in ${suite}.`);
  // What follows a comma is the contender's setting, which the suite's table gives.
  const name = best.name.replace(/,.*/, "");
  return { name, value: best.value, label: `${spell(best.value)} ${unit}` };
}
