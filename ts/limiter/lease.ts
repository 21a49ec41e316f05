// A slot of a concurrency policy, as its holder sees it.

import type { Decision } from "./decision.ts";
import type { OwnLimit } from "./input.ts";

export interface AcquireOptions {
  /** Takes the place of the policy's `concurrency` for this call. */
  limit?: OwnLimit;
}

export interface AcquireWaitOptions extends AcquireOptions {
  signal?: AbortSignal | undefined;
}

/** `used` counts the holders. After a denial, `retryAfterMs` is until the first lease expires. */
export interface Lease extends Decision, Disposable {
  /** It does nothing after a denial, a release or the lease's expiry. */
  release(): void;
  /** Starts the lease's time again. False once the slot is no longer this holder's. */
  renew(): boolean;
}

/** A `Lease` in Redis. */
export interface AsyncLease extends Decision, AsyncDisposable {
  release(): Promise<void>;
  renew(): Promise<boolean>;
}
