// The algorithms as plain definitions over BigInt. Nothing here is solved for a time: the model
// finds every wait by search, so it shares no formula with the limiter.

import type { Period } from "./model-calendar.ts";

export type Algorithm = "token-bucket" | "sliding-window" | "fixed-window";

export const algorithms: Algorithm[] = ["token-bucket", "sliding-window", "fixed-window"];

export type Rule = {
  limit: bigint;
  window: bigint;
  /** The most that may be in use: the burst of a bucket, the limit of a window. */
  ceiling: bigint;
  /** The most that is counted. */
  saturation: bigint;
  /** Of a calendar window. */
  periodAt?: (at: bigint) => Period;
};

/** A bucket keeps its debt in `current`, as of `start`, in units times the window. */
export type Counts = Readonly<{ start: bigint; current: bigint; previous: bigint }>;

/** A charge as a reservation remembers it. Its window is the one that holds its time. */
export type Charge = {
  cost: bigint;
  at: bigint;
  /** The whole units of a bucket's debt that came before it, less all refunds since. */
  ahead: bigint;
};

/** All but `advance` expect counts that have been advanced to `now`. */
type Definition = {
  advance(rule: Rule, counts: Counts, now: bigint): Counts;
  /** The units in use, times the window, so that fractions stay exact. */
  load(rule: Rule, counts: Counts, now: bigint): bigint;
  charge(rule: Rule, counts: Counts, cost: bigint): Counts;
  refund(rule: Rule, counts: Counts, amount: bigint, charge: Charge, now: bigint): Counts;
};

export const least = (left: bigint, right: bigint): bigint => (left < right ? left : right);
export const most = (left: bigint, right: bigint): bigint => (left > right ? left : right);
export const absent = (now: bigint): Counts => ({ start: now, current: 0n, previous: 0n });

function raised(counts: Counts, amount: bigint, saturation: bigint): Counts {
  return { ...counts, current: most(counts.current, least(counts.current + amount, saturation)) };
}

function lowered(counts: Counts, counter: "current" | "previous", amount: bigint): Counts {
  return { ...counts, [counter]: most(0n, counts[counter] - amount) };
}

const tokenBucket: Definition = {
  advance: ({ limit }, counts, now) => ({
    ...lowered(counts, "current", (now - counts.start) * limit),
    start: now,
  }),
  load: (_, counts) => counts.current,
  charge: ({ window, saturation }, counts, cost) =>
    raised(counts, cost * window, saturation * window),
  refund({ limit, window }, counts, amount, charge, now) {
    const drained = most(0n, (now - charge.at) * limit - charge.ahead * window);
    const undrained = most(0n, charge.cost * window - drained);
    return lowered(counts, "current", least(amount * window, undrained));
  },
};

const fixedWindow: Definition = {
  advance: ({ window }, counts, now) =>
    counts.current === 0n || now >= counts.start + window ? absent(now) : counts,
  load: ({ window }, counts) => counts.current * window,
  charge: ({ saturation }, counts, cost) => raised(counts, cost, saturation),
  refund: (_, counts, amount, charge) =>
    charge.at >= counts.start ? lowered(counts, "current", amount) : counts,
};

const slidingWindow: Definition = {
  advance(rule, counts, now) {
    if (counts.current + counts.previous === 0n) return absent(now);
    if (now < counts.start + rule.window) return counts;
    const next = { start: counts.start + rule.window, current: 0n, previous: counts.current };
    return slidingWindow.advance(rule, next, now);
  },
  load: ({ window }, { start, current, previous }, now) =>
    current * window + previous * (window - (now - start)),
  charge: fixedWindow.charge,
  refund: (rule, counts, amount, charge, now) =>
    charge.at < counts.start && charge.at >= counts.start - rule.window
      ? lowered(counts, "previous", amount)
      : fixedWindow.refund(rule, counts, amount, charge, now),
};

/** Its `start` is any time in the period. */
const calendarWindow: Definition = {
  ...fixedWindow,
  advance: ({ periodAt }, counts, now) =>
    counts.current === 0n || now >= periodAt(counts.start).end ? absent(now) : counts,
  refund: ({ periodAt }, counts, amount, charge, now) =>
    charge.at >= periodAt(now).start ? lowered(counts, "current", amount) : counts,
};

export const definitions: Record<Algorithm | "calendar", Definition> = {
  calendar: calendarWindow,
  "token-bucket": tokenBucket,
  "sliding-window": slidingWindow,
  "fixed-window": fixedWindow,
};
