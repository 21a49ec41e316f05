// The errors of a request. Their codes tell what is not there from what may pass.

import { CressetError } from "../../error.ts";

/** Code `node_unavailable`: asking again later may succeed. */
export class PassingFault extends CressetError {
  constructor(
    message: string,
    /** Whether to ask again at once is worth it, and whether the server asked for a pause. */
    readonly retry: "no" | "soon" | "throttled",
    readonly retryAfterMs?: number,
  ) {
    super("node_unavailable", message);
  }
}

export function isNotFound(error: unknown): boolean {
  return error instanceof CressetError && error.code === "url_not_found";
}

export function invalidAnswer(label: string, expected: string, got: string): CressetError {
  return new CressetError("invalid_answer", `${label}: expected ${expected}, got ${got}.`);
}

/** `detail` is the server's own message, where that is safe to show. */
export function statusFault(label: string, response: Response, detail: string): CressetError {
  const { status } = response;
  const reason = detail || (status === 404 ? " (not found)" : "");
  const message = `${label}: the server answered ${status}${reason}.`;
  if (status === 404) return new CressetError("url_not_found", message);
  if (status === 429 || status === 408 || (status >= 500 && status !== 501)) {
    const waitMs = retryAfterMs(response.headers);
    const asked =
      waitMs === undefined ? "" : ` It asks for a wait of ${Math.ceil(waitMs / 1000)} s.`;
    return new PassingFault(message + asked, status === 429 ? "throttled" : "soon", waitMs);
  }
  const advice = status === 401 || status === 403 ? " It may need a key, or another one." : "";
  return new CressetError("node_refused", message + advice);
}

/** Only the code of what `fetch` threw is kept, since its message and cause may hold the URL. */
export function networkFault(label: string, error: unknown, hasAnswered: boolean): CressetError {
  const cause = (error as { cause?: { code?: unknown; message?: unknown } } | null)?.cause;
  const code = typeof cause?.code === "string" ? cause.code : "no code";
  if (cause?.message === "bad port") {
    return new CressetError("node_refused", `${label}: Node's fetch does not use this port.`);
  }
  if (hasAnswered) return new PassingFault(`${label}: the answer was cut off (${code}).`, "soon");
  const isDropped = ["ECONNRESET", "EPIPE", "UND_ERR_SOCKET", "EAI_AGAIN"].includes(code);
  return new PassingFault(`${label}: the connection failed (${code}).`, isDropped ? "soon" : "no");
}

/** Seconds, or a date, which is held against the server's own clock where it gives that. */
function retryAfterMs(headers: Headers): number | undefined {
  const text = headers.get("retry-after") ?? "";
  if (/^\d{1,15}(\.\d+)?$/.test(text)) return Number(text) * 1000;
  const waitMs = Date.parse(text) - (Date.parse(headers.get("date") ?? "") || Date.now());
  return Number.isNaN(waitMs) ? undefined : Math.max(0, waitMs);
}
