// Tells a fault of the system, which may pass, from a fault of a file, which stays with it.

import { CressetError } from "../../error.ts";

const denials = new Set<unknown>(["access_denied", "EACCES", "EPERM"]);
const absences = new Set<unknown>(["ENOENT", "ENOTDIR", "EISDIR", "ELOOP", "ENAMETOOLONG"]);
const configCodes = new Set<unknown>(["config_required", "invalid_config", "unknown_fork"]);
const passingCodes = new Set<unknown>([
  "access_denied",
  "read_failed",
  "out_of_memory",
  "ERR_MEMORY_ALLOCATION_FAILED",
]);

/** Of the system's errors, all but those that say that no file is there. */
export function isPassingFault(error: unknown): boolean {
  const { code, syscall, message } = error as NodeJS.ErrnoException;
  if (syscall !== undefined) return !absences.has(code);
  // V8 gives this failure no code.
  return passingCodes.has(code) || message === "Array buffer allocation failed";
}

/** The chain's rules cannot be applied with this configuration, or with none. */
export function isConfigFault(error: unknown): boolean {
  return configCodes.has(why(error).code);
}

export function isDenial(error: unknown): boolean {
  return denials.has(why(error).code);
}

/** For a client, so it names no path. */
export function unreadable(subject: string): CressetError {
  const message = `${subject} cannot be read just now. Try again shortly.`;
  return new CressetError("files_unreadable", message);
}

/** An error as the fields of a log line. */
export function why(error: unknown): { code: unknown; reason: string } {
  const { code, message } = error as NodeJS.ErrnoException;
  return { code, reason: message };
}
