import { expect, it } from "vitest";
import { calendarOf } from "../../ts/state/income/calendar.ts";

const genesisTime = 1_606_824_023;
const mainnet = { genesisTime, config: { SLOT_DURATION_MS: 12_000 }, missingConfigKeys: [] };
const firstSlotFrom = (time) => Math.ceil((Date.parse(time) / 1000 - genesisTime) / 12);

it.each([
  [undefined, "2026-03-29", "2026-03-29T00:00Z", "2026-03-30T00:00Z"],
  ["Europe/Berlin", "2026-03-29", "2026-03-28T23:00Z", "2026-03-29T22:00Z"],
  ["Europe/Berlin", "2026-10-25", "2026-10-24T22:00Z", "2026-10-25T23:00Z"],
  ["asia/kathmandu", "2027-01-01", "2026-12-31T18:15Z", "2027-01-01T18:15Z"],
])("in %s, %s runs from %s to %s", (zone, day, start, end) => {
  const calendar = calendarOf(mainnet, "day", zone);
  const [first, lastSlot] = [firstSlotFrom(start), firstSlotFrom(end) - 1];
  expect(calendar(first - 1).lastSlot).toBe(first - 1);
  for (const slot of [first, lastSlot]) expect(calendar(slot)).toMatchObject({ day, lastSlot });
});
