// Where days, weeks and months begin in a time zone.

import { refusal } from "../refusal.ts";

const dayMs = 86_400_000;

export const nominalLengthsMs = { day: dayMs, week: 7 * dayMs, month: 31 * dayMs } as const;
export type CalendarUnit = keyof typeof nominalLengthsMs;

/** In Unix milliseconds. `endMs` is the first of the next period. */
export interface Period {
  startMs: number;
  endMs: number;
}

/** No zone is a whole day from UTC. */
const offsetMaxMs = dayMs;
/** Making one takes a tenth of a millisecond, and there are some 600 names. */
const formats = new Map<string, Intl.DateTimeFormat>();

/** Returns the zone's own spelling. @throws CressetError `invalid_policy`. */
export function checkTimeZone(timeZone: string, owner: string): string {
  try {
    if (typeof timeZone === "string") return formatOf(timeZone).resolvedOptions().timeZone;
  } catch {
    // Refused below.
  }
  throw refusal("invalid_policy", `${owner}, timeZone`, "a zone such as Europe/Berlin", timeZone);
}

export class Calendar {
  readonly #unit: CalendarUnit;
  readonly #format: Intl.DateTimeFormat;
  #latest: Period = { startMs: 0, endMs: 0 };

  constructor(unit: CalendarUnit, timeZone: string) {
    this.#unit = unit;
    this.#format = formatOf(timeZone);
  }

  /** It remembers its last answer, so most calls cost two comparisons. */
  periodAt(timeMs: number): Period {
    if (timeMs >= this.#latest.startMs && timeMs < this.#latest.endMs) return this.#latest;
    const [first, next] = this.#datesAround(this.#dateAt(timeMs));
    const period = { startMs: this.#startOf(first), endMs: this.#startOf(next) };
    // Where clocks go back across midnight, the hour that comes again belongs to the new day.
    if (timeMs >= period.endMs) return this.periodAt(period.endMs + offsetMaxMs / 4);
    this.#latest = period;
    return period;
  }

  /** A date is its midnight in UTC. */
  #datesAround(date: number): [first: number, next: number] {
    const parts = new Date(date);
    if (this.#unit === "month") {
      const [year, month] = [parts.getUTCFullYear(), parts.getUTCMonth()];
      return [Date.UTC(year, month), Date.UTC(year, month + 1)];
    }
    const first = this.#unit === "week" ? date - ((parts.getUTCDay() + 6) % 7) * dayMs : date;
    return [first, first + nominalLengthsMs[this.#unit]];
  }

  #dateAt(timeMs: number): number {
    const [month, day, year] = this.#format.format(timeMs).split("/").map(Number);
    return Date.UTC(year as number, (month as number) - 1, day);
  }

  /** The first instant of `date` or of a later one. It is searched, as midnight may be skipped. */
  #startOf(date: number): number {
    const stepMs = 15 * 60_000;
    let [before, at] = [date - offsetMaxMs, date - offsetMaxMs + stepMs];
    // In order, since a date that comes twice would mislead a bisection of the whole.
    while (this.#dateAt(at) < date) [before, at] = [at, at + stepMs];
    while (at - before > 1) {
      const middle = Math.floor((before + at) / 2);
      if (this.#dateAt(middle) < date) before = middle;
      else at = middle;
    }
    return at;
  }
}

function formatOf(timeZone: string): Intl.DateTimeFormat {
  const name = timeZone.toLowerCase();
  const format = formats.get(name) ?? new Intl.DateTimeFormat("en-US", { timeZone });
  formats.set(name, format);
  return format;
}
