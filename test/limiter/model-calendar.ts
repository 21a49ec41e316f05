// Calendar periods, found by search: a period is the run of milliseconds that share a local date,
// a Monday or a month. Nothing here knows of offsets or of daylight saving.

export const units = ["day", "week", "month"] as const;
export type Unit = (typeof units)[number];

export type Period = { start: bigint; end: bigint };

const dayMs = 86_400_000;
const formats = new Map<string, Intl.DateTimeFormat>();
const found = new Map<string, Period[]>();

export function periodAt(unit: Unit, timeZone: string, at: bigint): Period {
  const recent = found.get(`${unit} ${timeZone}`) ?? [];
  const known = recent.find(({ start, end }) => start <= at && at < end);
  if (known !== undefined) return known;
  const ordinal = (ms: number): number => ordinalOf(unit, timeZone, ms);
  const [atMs, own] = [Number(at), ordinal(Number(at))];
  const period = {
    start: firstWhere((ms) => ordinal(ms) >= own, atMs - 32 * dayMs, atMs),
    end: firstWhere((ms) => ordinal(ms) > own, atMs, atMs + 32 * dayMs),
  };
  found.set(`${unit} ${timeZone}`, [period, ...recent.slice(0, 7)]);
  return period;
}

/** A number that is the same throughout a period, and greater in each later one. */
function ordinalOf(unit: Unit, timeZone: string, ms: number): number {
  if (!formats.has(timeZone)) formats.set(timeZone, new Intl.DateTimeFormat("en-US", { timeZone }));
  const [month, day, year] = formats.get(timeZone).format(ms).split("/").map(Number);
  if (unit === "month") return 12 * year + month;
  const date = new Date(Date.UTC(year, month - 1, day));
  const daysSinceMonday = (date.getUTCDay() + 6) % 7;
  return date.getTime() / dayMs - (unit === "week" ? daysSinceMonday : 0);
}

function firstWhere(holds: (ms: number) => boolean, failsMs: number, passesMs: number): bigint {
  if (passesMs - failsMs === 1) return BigInt(passesMs);
  const middle = Math.floor((failsMs + passesMs) / 2);
  return holds(middle) ? firstWhere(holds, failsMs, middle) : firstWhere(holds, middle, passesMs);
}
