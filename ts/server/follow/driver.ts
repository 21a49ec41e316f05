// The loop that keeps a follower at the upstreams' head, and outlives whatever goes wrong in it.

import { setTimeout } from "node:timers/promises";
import { CressetError } from "../../error.ts";
import { why } from "../chain/faults.ts";
import type { Following } from "../chain/source.ts";
import type { Log } from "../log.ts";
import type { Importer } from "./importer.ts";
import type { Claim, Upstreams } from "./upstreams/upstreams.ts";

/** Only a node that lies or is broken serves these. */
const lies = new Set<unknown>([
  "invalid_block",
  "finality_conflict",
  "network_mismatch",
  "parent_mismatch",
  "slot_in_past",
]);
/** No other upstream would help. */
const ownFaults = new Set<unknown>([
  "write_failed",
  "files_unreadable",
  "over_budget",
  "out_of_memory",
  "config_required",
  "unknown_fork",
]);
const pauseMsMin = 100;
const pauseMsMax = 10_000;

export class Driver {
  /** Of the last attempt, until one succeeds. */
  fault: Following["fault"] = null;
  private wake: (() => void) | undefined;
  private hasNews = false;

  constructor(
    private readonly importer: Importer,
    private readonly upstreams: Upstreams,
    private readonly log: Log,
    private readonly signal: AbortSignal,
  ) {
    signal.addEventListener("abort", this.notify);
  }

  readonly notify = (): void => {
    this.hasNews = true;
    this.wake?.();
  };

  /** Resolves once the signal has aborted. */
  async run(): Promise<void> {
    const { signal } = this;
    for (let pauseMs = pauseMsMin; !signal.aborted; ) {
      this.hasNews = false;
      const claim = this.upstreams.best();
      if (claim === undefined || (await this.attempt(claim))) {
        if (claim !== undefined) pauseMs = pauseMsMin;
        if (!this.hasNews) await new Promise<void>((resolve) => (this.wake = resolve));
      } else if (this.upstreams.best()?.upstream === claim.upstream) {
        await setTimeout(pauseMs, undefined, { signal }).catch(() => {});
        pauseMs = Math.min(2 * pauseMs, pauseMsMax);
      }
    }
  }

  private async attempt(claim: Claim): Promise<boolean> {
    try {
      await this.importer.follow(claim);
      this.fault = null;
      return true;
    } catch (error) {
      if (this.signal.aborted) return true;
      const { code, reason } = why(error);
      if (!ownFaults.has(code)) {
        this.upstreams.blame(claim.upstream, lies.has(code) ? "invalid" : "failed", error);
      }
      if (this.fault?.code !== code || this.fault?.reason !== reason) {
        this.log("error", "follow_failed", { slot: claim.slot, root: claim.root, code, reason });
      }
      // Any other error's message may name a path.
      const isPlain = error instanceof CressetError;
      this.fault = { code: `${code}`, reason: isPlain ? reason : "The log has the cause." };
      return false;
    }
  }
}
