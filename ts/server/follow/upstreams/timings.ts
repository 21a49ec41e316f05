// How long the follower waits for its upstreams, and the means to end a wait.

import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";

export const defaultTimings = {
  /** Between polls of an upstream that has no working stream, or an optimistic head. */
  pollMs: 1000,
  /** Between polls beside a stream. They also keep a connection open for the next block. */
  checkMs: 2000,
  /** For an answer to begin, and for each 64 KiB of it. The whole may take three times that. */
  answerMs: 5000,
  /** For one upstream's block before the next is asked too, and for the last votes. */
  graceMs: 500,
  /** The first pause after a failure, which doubles, and the longest. */
  retryMs: 250,
  retryMaxMs: 8000,
  /** The first and the longest time for which an upstream that lied is not followed. */
  distrustMs: 2000,
  distrustMaxMs: 600_000,
  /** After a move to a rival's head, the next such move needs a clear lead for this long. */
  holdMs: 60_000,
};

export type Timings = typeof defaultTimings;

export function backOff(firstMs: number, mostMs: number, failureCount: number): number {
  return Math.min(firstMs * 2 ** failureCount, mostMs);
}

/** Ends early, without an error, if the signal aborts. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => {});
}

/** A signal that follows others. Unlike `AbortSignal.any`, it leaves nothing behind on them. */
export class Scope {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  private readonly onAbort = (): void => {
    this.close(this.parents.find((parent) => parent.aborted)?.reason);
  };

  constructor(private readonly parents: AbortSignal[]) {
    setMaxListeners(0, this.signal);
    for (const parent of parents) parent.addEventListener("abort", this.onAbort);
    if (parents.some((parent) => parent.aborted)) this.onAbort();
  }

  /** With no reason given, it spares the cost of a stack trace. */
  close(reason: unknown = "ended"): void {
    for (const parent of this.parents) parent.removeEventListener("abort", this.onAbort);
    this.controller.abort(reason);
  }
}
