// The progress display appears only on a terminal, only for long work, and leaves nothing behind.

import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { withProgress } from "../../ts/cli/progress.ts";

const erase = "\r\x1b[K";

beforeEach(() => {
  vi.useFakeTimers();
  vi.stubEnv("TERM", "xterm");
});

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

async function framesOf(durationMs: number, terminal: object, fails = false): Promise<string[]> {
  const frames: string[] = [];
  const work = async (): Promise<void> => {
    await vi.advanceTimersByTimeAsync(durationMs);
    if (fails) throw new Error("cut short");
  };
  const stream = { ...terminal, write: (frame: string) => frames.push(frame) };
  const outcome = withProgress(() => "Hashing", work, stream);
  await (fails ? expect(outcome).rejects.toThrow("cut short") : outcome);
  expect(vi.getTimerCount()).toBe(0);
  return frames;
}

test.each([false, true])("long work is shown and erased (failing: %s)", async (fails) => {
  expect(await framesOf(650, { isTTY: true }, fails)).toEqual([
    `${erase}| Hashing (0.5 s)`,
    `${erase}/ Hashing (0.6 s)`,
    erase,
  ]);
});

test("the line fits a narrow terminal", async () => {
  expect(await framesOf(550, { isTTY: true, columns: 7 })).toEqual([`${erase}| Hash`, erase]);
});

test("short work, a pipe and a dumb terminal show nothing", async () => {
  expect(await framesOf(450, { isTTY: true })).toEqual([]);
  expect(await framesOf(5000, { isTTY: false })).toEqual([]);
  vi.stubEnv("TERM", "dumb");
  expect(await framesOf(5000, { isTTY: true })).toEqual([]);
});
