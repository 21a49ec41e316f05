// Requests to the server that sent the page, and how long it wants us to leave it alone.

/** The page is the API's root, wherever a proxy has put that. */
export const baseUrl = location.origin + location.pathname.replace(/\/+$/, "");

const timeoutMs = 60_000;
const defaultRestSeconds = 60;

/** A failure in words for the visitor. `status` is 0 where there was no answer. */
export class Failure extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

let restUntilMs = 0;

/** How long requests that the visitor did not ask for should wait. */
export function restMs(): number {
  return Math.max(0, restUntilMs - Date.now());
}

/** The answer's `data`. @throws Failure */
export async function get<Data>(path: string): Promise<Data> {
  const options = {
    headers: { accept: "application/json" },
    signal: AbortSignal.timeout(timeoutMs),
  };
  const response = await fetch(baseUrl + path, options).catch(() => {
    throw new Failure(0, "The server cannot be reached.");
  });
  // A proxy's own errors are not JSON.
  const body = await response.json().catch(() => null);
  const seconds = restSecondsOf(response);
  restUntilMs = Math.max(restUntilMs, Date.now() + 1000 * seconds);
  if (response.ok && body?.data !== undefined) return body.data;
  const { status } = response;
  if (status === 429 && response.headers.has("retry-after")) {
    throw new Failure(status, `This address has used up its quota. Try again in ${seconds} s.`);
  }
  throw new Failure(status, String(body?.message ?? `The server answered ${status}.`));
}

/** Null where the server has no such thing, or has it no longer. */
export async function find<Data>(path: string): Promise<Data | null> {
  return get<Data>(path).catch((error) => {
    if (error instanceof Failure && [404, 410].includes(error.status)) return null;
    throw error;
  });
}

/** Whether asking again may help. */
export function isPassing(error: unknown): boolean {
  return error instanceof Failure && [0, 429, 502, 503, 504].includes(error.status);
}

export function messageOf(error: unknown): string {
  return error instanceof Failure ? error.message : "The server’s answer could not be read.";
}

/** The last half of a quota is left to the visitor, whose node may be about to sync on it. */
function restSecondsOf({ status, headers }: Response): number {
  const number = (header: string, pattern: RegExp): number =>
    Number(pattern.exec(headers.get(header) ?? "")?.[1]);
  const asked = number("retry-after", /^(\d+)$/);
  if (asked >= 0) return asked;
  if (status === 429) return defaultRestSeconds;
  const isLow = number("ratelimit", /;r=(\d+)/) < number("ratelimit-policy", /;q=(\d+)/) / 2;
  return isLow ? number("ratelimit", /;t=(\d+)/) || defaultRestSeconds : 0;
}
