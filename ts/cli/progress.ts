// One line on a terminal that says what long work is doing. Short work shows nothing.

type Terminal = { isTTY?: boolean; columns?: number; write(text: string): unknown };

const quietMs = 500;
const frameMs = 100;
const spinner = "|/-\\";
const eraseLine = "\r\x1b[K";

/**
 * Shows `describe()` until the work settles, and then erases it. Frames are drawn by a timer, so
 * the work must let the event loop turn.
 */
export async function withProgress<Result>(
  describe: () => string,
  work: () => Promise<Result>,
  terminal: Terminal = process.stderr,
): Promise<Result> {
  if (!terminal.isTTY || process.env.TERM === "dumb") return work();
  const start = performance.now();
  let frameCount = 0;
  const timer = setInterval(() => {
    const elapsedMs = performance.now() - start;
    if (elapsedMs < quietMs) return;
    const frame = spinner[frameCount++ % spinner.length];
    const line = `${frame} ${describe()} (${(elapsedMs / 1000).toFixed(1)} s)`;
    // A line that wrapped could not be erased.
    terminal.write(eraseLine + line.slice(0, (terminal.columns || 80) - 1));
  }, frameMs);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    if (frameCount > 0) terminal.write(eraseLine);
  }
}
