// Lengths of time as people write them.

import { refusal } from "./refusal.ts";

/** Whole milliseconds, or text such as `"90s"`, `"1 m"`, `"1.5 hours"` or `"30d"`. */
export type Duration = number | string;

/** Months and years are left out, having no one length. */
const units: [name: RegExp, ms: bigint][] = [
  [/^(ms|milliseconds?)$/i, 1n],
  [/^(s|secs?|seconds?)$/i, 1000n],
  // A lone capital M means a month to many.
  [/^m$/, 60_000n],
  [/^(mins?|minutes?)$/i, 60_000n],
  [/^(h|hrs?|hours?)$/i, 3_600_000n],
  [/^(d|days?)$/i, 86_400_000n],
  [/^(w|weeks?)$/i, 604_800_000n],
];

/** @throws CressetError `code` unless `duration` is whole milliseconds from `least` to `most`. */
export function parseDuration(
  duration: Duration,
  least: number,
  most: number,
  code: string,
  subject: string,
): number {
  const ms = typeof duration === "string" ? parseText(duration) : duration;
  if (Number.isInteger(ms) && ms >= least && ms <= most) return ms;
  const expected =
    `${least} to ${most.toLocaleString("en-US")} whole milliseconds, as a number or ` +
    'as text with a unit (ms, s, m, h, d or w) such as "90s"';
  throw refusal(code, subject, expected, duration);
}

/** In integers, since 1.1 * 3,600,000 is not whole in floating point. NaN if it is no duration. */
function parseText(text: string): number {
  const [, whole, fraction = "", name = ""] =
    /^(\d{1,16})(?:\.(\d{1,16}))?\s*([a-z]+)$/i.exec(text.trim()) ?? [];
  const unit = units.find(([pattern]) => pattern.test(name));
  if (unit === undefined) return Number.NaN;
  const scaled = BigInt(whole + fraction) * unit[1];
  const scale = 10n ** BigInt(fraction.length);
  return scaled % scale === 0n ? Number(scaled / scale) : Number.NaN;
}

/** The duration of a block, where 0 is none. */
export function parseBlockDuration(duration: Duration): number {
  return parseDuration(duration, 0, Number.MAX_SAFE_INTEGER, "invalid_duration", "duration");
}
