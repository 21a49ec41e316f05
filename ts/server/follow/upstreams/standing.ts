// What an upstream has been blamed for, and until when that counts against it.

import { backOff, type Timings } from "./timings.ts";

export type Fault = { code: string; reason: string };
export type Offence = "invalid" | "failed";

/** One that only failed is passed over for at most this many of the longest pauses. */
const passOverFactor = 8;

export class Standing {
  blamedAt = -Infinity;
  /** Set from a failure until it has given the block of its head. */
  isSuspect = false;
  private readonly records = {
    invalid: { count: 0, until: -Infinity },
    failed: { count: 0, until: -Infinity },
  };
  private last: { fault: Fault; root: string | undefined } | undefined;

  constructor(private readonly timings: Timings) {}

  get isDistrusted(): boolean {
    return performance.now() < this.records.invalid.until;
  }

  get isPassedOver(): boolean {
    return this.isSuspect || performance.now() < this.records.failed.until;
  }

  /** Whether one that is passed over may be tried, for want of any other. */
  get hasRested(): boolean {
    return performance.now() >= this.blamedAt + this.timings.retryMs;
  }

  /** The last fault, while it counts or while the head is still the one that it was about. */
  faultAt(root: string | undefined): Fault | null {
    const counts = this.isDistrusted || this.isPassedOver || this.last?.root === root;
    return (counts && this.last?.fault) || null;
  }

  /** Returns for how long it counts. A record lapses after as long as the longest penalty. */
  blame(offence: Offence, fault: Fault, root: string | undefined): number {
    const { distrustMs, distrustMaxMs, retryMs, retryMaxMs } = this.timings;
    const isLie = offence === "invalid";
    const mostMs = isLie ? distrustMaxMs : passOverFactor * retryMaxMs;
    const [record, now] = [this.records[offence], performance.now()];
    if (isLie || !this.isDistrusted) this.last = { fault, root };
    this.blamedAt = now;
    this.isSuspect = true;
    // Several reports of one incident are one offence.
    if (now < record.until) return record.until - now;
    if (now > record.until + mostMs) record.count = 0;
    const penaltyMs = backOff(isLie ? distrustMs : 2 * retryMs, mostMs, record.count++);
    record.until = now + penaltyMs;
    return penaltyMs;
  }
}
