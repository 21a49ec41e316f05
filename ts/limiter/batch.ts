// Many checks for one call, in the manner of TigerBeetle's batches of transfers.

import { checkOptionNames } from "../options.ts";
import { checkWhole, refusal } from "../refusal.ts";
import type { Reason } from "./decision.ts";
import {
  checkCost,
  checkKey,
  type Key,
  type KeyInput,
  type OwnLimit,
  parseLimit,
  toKey,
} from "./input.ts";
import { PackedChecks } from "./packed.ts";

export interface BatchEntryOptions {
  /** Chains this check to the next. A chain ends at the first check without it. */
  linked?: boolean | undefined;
  /** Takes the place of the policy's limit for this check. */
  limit?: OwnLimit;
}

export interface Denial {
  /** The check's place in the batch. */
  index: number;
  /** The first check of a chain to fail has its own; the others have `linked_check_failed`. */
  reason: Exclude<Reason, "ok"> | "linked_check_failed";
  retryAfterMs: number;
}

const capacityMax = 2 ** 20;

/** For limiters alone. @throws CressetError `invalid_batch` for anything but a batch. */
export let contentsOf: (batch: Batch) => PackedChecks;

/**
 * A reusable list of checks for `checkBatch`.
 *
 * @example
 * const batch = new Batch(1024);
 * batch.add("address", address, 1, { linked: true });
 * batch.add("account", account);
 * for (const { index, reason } of limiter.checkBatch(batch)) refuse(index, reason);
 * batch.clear();
 */
export class Batch<Name extends string = string> {
  readonly #checks: PackedChecks;

  /** @throws CressetError `invalid_batch` unless `capacity` is from 1 to 2^20. */
  constructor(capacity: number) {
    checkWhole(capacity, 1, capacityMax, "invalid_batch", "capacity");
    this.#checks = new PackedChecks(capacity);
  }

  get capacity(): number {
    return this.#checks.capacity;
  }

  get length(): number {
    return this.#checks.length;
  }

  /**
   * Appends a check, with a copy of its key, and returns its index.
   *
   * @throws CressetError `batch_full`, `invalid_key`, `invalid_cost`, `invalid_limit` or
   * `invalid_option`, and leaves the batch as it was. An unknown policy is found by `checkBatch`.
   */
  add(policy: Name, key: Key, cost?: number, options?: BatchEntryOptions): number;
  add(policy: Name, key: KeyInput, cost?: number, options?: BatchEntryOptions): number;
  add(policy: Name, given: KeyInput, cost = 1, options?: BatchEntryOptions): number {
    const key = typeof given === "number" ? toKey(given) : given;
    checkKey(key);
    checkCost(cost);
    if (options === undefined) this.#checks.add(policy, key, cost, false);
    else this.#checks.add(policy, key, cost, isLinked(options), parseLimit(options.limit));
    return this.#checks.length - 1;
  }

  /** Empties the batch and keeps its memory. */
  clear(): void {
    this.#checks.clear();
  }

  static {
    contentsOf = (batch) => {
      if (batch instanceof Batch) return batch.#checks;
      throw refusal("invalid_batch", "checkBatch", "a Batch", batch);
    };
  }
}

function isLinked(options: BatchEntryOptions): boolean {
  checkOptionNames(options, { linked: true, limit: true }, "batch.add");
  const { linked = false } = options;
  if (typeof linked === "boolean") return linked;
  throw refusal("invalid_option", "linked", "true or false", linked);
}
