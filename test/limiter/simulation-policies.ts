// Random policies of each kind, and the limits that calls bring to them.

import type { Random } from "../../bench/generator/random.ts";
import type { AnyPolicy } from "./model.ts";
import { type Limit, limitMax, type ModelPolicy } from "./model-account.ts";
import { units } from "./model-calendar.ts";
import type { LeasePolicy } from "./model-leases.ts";

export const dayMs = 86_400_000;

/** Each with a day shortly before its calendar does something odd. */
export const zones: Record<string, string> = {
  // A leap day.
  UTC: "2024-02-26",
  // A day of 23 hours that ends a week and a month.
  "Europe/Berlin": "2024-03-28",
  // A day of 25 hours that begins a month.
  "America/New_York": "2026-10-29",
  // A midnight that does not happen.
  "America/Sao_Paulo": "2018-11-01",
  // A midnight that happens twice.
  "America/Havana": "2026-10-29",
  // A change of half an hour.
  "Australia/Lord_Howe": "2025-04-03",
  // A day that does not happen.
  "Pacific/Apia": "2011-12-27",
  // An offset of 5:45, and a February of 28 days.
  "Asia/Kathmandu": "2027-02-25",
};

/** Evenly spread over the orders of magnitude from 1 to `ceiling`. */
export function upTo(random: Random, ceiling: number): number {
  return Math.min(ceiling, Math.floor((ceiling + 1) ** random.fraction()));
}

export function nearby(random: Random, value: number, ceiling: number): number {
  return Math.min(ceiling, Math.ceil(value * 2 ** (2 * random.fraction() - 1)));
}

/** About how long the policy remembers a call. */
export function spanOf(policy: AnyPolicy): number {
  if ("concurrency" in policy) return policy.lease;
  const { window } = policy;
  return typeof window === "number" ? window : { day: 1, week: 7, month: 30 }[window] * dayMs;
}

/** Keeps the rule of `base` and whether it is a shadow, and draws the rest. */
export function randomPolicy(random: Random, base: ModelPolicy): ModelPolicy {
  const { algorithm, limit, window, timeZone, shadow } = base;
  const hasBurst = algorithm === "token-bucket" && random.chance(0.5);
  return {
    ...{ algorithm, limit, window },
    ...(hasBurst && { burst: 1 + Math.floor(random.fraction() * 2 * limit) }),
    ...(random.chance(0.3) && { blockFor: upTo(random, 2 * spanOf(base)) }),
    ...(random.chance(0.3) && { countDenials: true }),
    ...(typeof window === "string" && { timeZone, countOverage: random.chance(0.5) }),
    ...(shadow && { shadow }),
  };
}

export function randomCalendar(random: Random): Omit<ModelPolicy, "limit"> {
  const timeZone = random.pick(Object.keys(zones));
  return { algorithm: "fixed-window", window: random.pick(units), timeZone };
}

export function randomLeases(random: Random, lease: number): LeasePolicy {
  return { concurrency: upTo(random, 6), lease, shadow: random.chance(0.2) };
}

/** However low, it refills the policy's whole limit within a few years. */
export function randomLimit(random: Random, policy: AnyPolicy): Limit {
  if (random.chance(0.2)) return undefined;
  const named = ["unlimited", "closed"] as const;
  if ("concurrency" in policy) return random.pick([...named, upTo(random, 8), upTo(random, 8)]);
  const { limit } = policy;
  const lowest = Math.ceil((limit * spanOf(policy)) / (1000 * dayMs));
  const [lower, higher] = [upTo(random, limit), Math.min(limitMax, limit * upTo(random, 8))];
  const numbers = [limit, lower, lower, higher, nearby(random, limit, limitMax)];
  return random.pick([...named, ...numbers.map((each) => Math.max(each, lowest))]);
}
