// Failures in the Beacon API's own shape: `{ "code": 404, "message": "..." }`.

import { CressetError } from "../error.ts";

/** A refusal whose message is meant for the client. */
export class ApiError extends Error {
  readonly status: number;
  readonly headers: Record<string, string>;

  constructor(status: number, message: string, headers: Record<string, string> = {}) {
    super(message);
    this.status = status;
    this.headers = headers;
  }

  toResponse(): Response {
    const { status, message } = this;
    const headers = { ...this.headers, "Content-Type": "application/json" };
    return new Response(JSON.stringify({ code: status, message }), { status, headers });
  }
}

/** The codes whose messages a client may read. Others can name files, and go to the log alone. */
const codesByStatus: Record<number, string[]> = {
  400: [
    "invalid_state_id",
    "invalid_block_id",
    "invalid_id",
    "invalid_pubkey",
    "invalid_address",
    "invalid_status",
    "invalid_path",
    "invalid_gindex",
    "invalid_anchor",
    "invalid_descriptor",
    "block_mismatch",
    "invalid_page_size",
    "index_out_of_range",
    "slot_out_of_range",
    "epoch_out_of_range",
    "wrong_fork",
    "too_large",
    "cursor_malformed",
    "cursor_too_long",
    "cursor_version",
    "cursor_invalid",
    "cursor_mismatch",
    "cursor_expired",
  ],
  404: ["state_not_found", "block_not_found"],
  410: ["not_retained"],
  500: ["no_active_validators", "no_effective_balance", "unknown_pubkey", "number_not_exact"],
  501: ["config_required", "invalid_config", "unknown_fork"],
  503: ["over_budget", "out_of_memory", "files_unreadable"],
};

const statuses = new Map(
  Object.entries(codesByStatus).flatMap(([status, codes]) =>
    codes.map((code) => [code, Number(status)] as const),
  ),
);

/** Undefined for a failure that the client is not to be told about. */
export function asApiError(error: unknown): ApiError | undefined {
  if (error instanceof ApiError) return error;
  if (!(error instanceof CressetError)) return undefined;
  const status = statuses.get(error.code);
  if (status === undefined) return undefined;
  return new ApiError(status, error.message, status === 503 ? { "Retry-After": "5" } : {});
}
