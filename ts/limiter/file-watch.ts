// Warns when a limiter's file loses its name. The mapping lives on, so no check can tell, while
// every process that starts later counts in another table.

import { statSync } from "node:fs";
import { resolve } from "node:path";
import { clearInterval, setInterval } from "node:timers";

const intervalMs = 1000;

/** Warns once. It keeps neither `table` nor the process alive. Returns a function to stop it. */
export function watchFile(file: string, table: object): () => void {
  const path = resolve(file);
  const held = new WeakRef(table);
  let opened = identify(path);
  const stop = (): void => clearInterval(timer);
  const timer = setInterval(() => {
    if (held.deref() === undefined) return stop();
    const found = identify(path);
    opened ??= found;
    if (found === undefined || (found === opened && found !== "none")) return;
    stop();
    const message =
      `${path}: the limiter's file was ${found === "none" ? "deleted" : "replaced"} while in ` +
      "use. This process still counts in the old one, apart from later ones. Restart it.";
    process.emitWarning(message, { code: "CRESSET_LIMITER_FILE_LOST" });
  }, intervalMs).unref();
  return stop;
}

/** Undefined if the system would not say, which proves nothing. */
function identify(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return code === "ENOENT" || code === "ENOTDIR" ? "none" : undefined;
  }
}
