// The runs that every store must pass: which policies each starts with, and which steps it takes.

import { describe, expect, test } from "vitest";
import { Random } from "../../bench/generator/random.ts";
import type { AnyPolicy } from "./model.ts";
import { units } from "./model-calendar.ts";
import { type Algorithm, algorithms } from "./model-counts.ts";
import { dayMs, randomCalendar, randomLeases, randomPolicy, zones } from "./simulation-policies.ts";
import { Run, type Traits } from "./simulation-run.ts";
import { type Step, steps } from "./simulation-steps.ts";
import { type Factory, originMs } from "./simulation-subject.ts";

type Scale = { limit: number; window: number };

/** How one run begins. */
type Opening = (random: Random) => { a: AnyPolicy; b: AnyPolicy; date?: string };

/** `share` is its part of the full number of steps. */
type Mix = { steps: Step[]; share?: number; hasOwnLimits?: boolean; hasShadow?: boolean };

/** Limits that do not divide their windows are the ones that drift. */
export const scales: Scale[] = [
  { limit: 1, window: 365 * dayMs },
  { limit: 3, window: 1 },
  { limit: 7, window: 10 },
  { limit: 10, window: 60_000 },
  { limit: 999_983, window: 1000 },
  { limit: 49_999_999_967, window: dayMs },
  { limit: 49_999_999_967, window: 400 * dayMs - 1 },
];

/** Enough to reach a denial. */
const stepCountMin = 12;

const checks: Step[] = ["check", "check", "check", "check", "jump", "retry"];
const chains: Step[] = ["checkAll", "checkBatch"];
const refunds: Step[] = [
  "reserve",
  "reserve",
  "reserveAll",
  "settle",
  "settle",
  "settle",
  "refund",
];
const calls: Step[] = [...checks, ...checks, ...chains, ...refunds, "wait", "block", "reset"];
const leases: Step[] = ["acquire", "acquire", "acquire", "acquire", "release", "renew", "retry"];

/** A narrow mix goes deep and names the culprit; a wide one finds what only happens together. */
const mixes: Record<string, Mix> = {
  checks: { steps: checks, share: 0.7 },
  chains: { steps: [...checks, ...chains, ...chains], share: 0.7 },
  refunds: { steps: [...checks, ...refunds] },
  "changes of policy": { steps: [...checks, ...checks, "setLimit", "setWindow"] },
  everything: { steps: [...calls, "setLimit"], share: 0.7 },
  "own limits": { steps: [...calls, ...chains], hasOwnLimits: true, share: 0.7 },
  "own limits and changes of policy": {
    steps: [...checks, ...checks, "setLimit", "setWindow"],
    hasOwnLimits: true,
    share: 0.3,
  },
  "shadow policies": {
    steps: [...calls, ...chains, ...chains, "setShadow"],
    hasOwnLimits: true,
    hasShadow: true,
    share: 0.3,
  },
};

const calendarMixes: Record<string, Mix> = {
  "calendar windows": { steps: [...calls, "retry", "setLimit"], hasOwnLimits: true, share: 0.3 },
  "changes to and from them": {
    steps: [...checks, ...checks, "setCalendar", "setCalendar", "setWindow"],
    share: 0.15,
  },
};

const leaseMixes: Record<string, Mix> = {
  leases: { steps: [...leases, ...leases, ...leases, "jump", "reset"], share: 0.5 },
  "own limits and changes of policy": {
    steps: [...leases, ...leases, ...leases, "jump", "checkEither", "setLeases"],
    hasOwnLimits: true,
    share: 0.5,
  },
  "changes to and from a rate": {
    steps: [...leases, ...leases, "checkEither", "checkEither", "checkEither", "jump", "setKind"],
    share: 0.3,
  },
};

export function describeMixes(create: Factory, seed: string, stepCount: number): void {
  const agreeOn = (group: string, table: Record<string, Mix>, open: (mix: Mix) => Opening[]) =>
    test.each(Object.keys(table))("agrees with the model on %s", async (name) => {
      const [mix, reasons] = [table[name], new Set<string>()];
      for (const [index, opening] of open(mix).entries()) {
        const random = new Random(JSON.stringify([seed, group, name, index]));
        const traits = { hasOwnLimits: mix.hasOwnLimits, hasHook: random.chance(0.4) };
        const run = await begin(create, random, opening, traits);
        await play(run, mix.steps, Math.max(stepCountMin, stepCount * (mix.share ?? 1)));
        for (const reason of run.reasons) reasons.add(reason);
      }
      const denials = table === leaseMixes ? ["limited"] : ["limited", "cost_exceeds_limit"];
      expect([...reasons]).toEqual(expect.arrayContaining(["ok", ...denials]));
    });

  describe.each(algorithms)("%s", (algorithm) => {
    agreeOn(algorithm, mixes, (mix) => scales.map((scale) => rates(algorithm, scale, mix)));
  });
  describe.each(units)("by the %s", (window) => {
    agreeOn(window, calendarMixes, () => Object.keys(zones).map((zone) => quotas(window, zone)));
  });
  describe("concurrency", () => {
    agreeOn("concurrency", leaseMixes, () => scales.slice(1, 6).map(slots));
  });
}

function rates(algorithm: Algorithm, scale: Scale, { hasShadow }: Mix): Opening {
  return (random) => ({
    a: randomPolicy(random, { ...scale, algorithm, shadow: hasShadow }),
    b: randomPolicy(random, { ...scale, algorithm: random.pick(algorithms) }),
  });
}

/** Both policies have the same unit, so that the steps of time suit the first one's odd day. */
function quotas(window: (typeof units)[number], timeZone: string): Opening {
  return (random) => {
    const base = { ...randomCalendar(random), window, limit: random.pick(scales).limit };
    const [a, b] = [{ ...base, timeZone }, base].map((each) => randomPolicy(random, each));
    return { a, b, date: zones[timeZone] };
  };
}

function slots({ window }: Scale): Opening {
  return (random) => ({ a: randomLeases(random, window), b: randomLeases(random, window) });
}

async function begin(create: Factory, random: Random, opening: Opening, traits: Traits) {
  const { date, ...policies } = opening(random);
  const run = new Run(random, policies, traits);
  await run.start(create);
  if (date !== undefined) await run.moveTo(Date.parse(date) - originMs, run.draw());
  return run;
}

async function play(run: Run, choices: Step[], stepCount: number): Promise<void> {
  for (let step = 0; step < stepCount; step++) {
    await steps[run.random.pick(choices)](run);
    run.agreeOnObserver();
  }
}
