// The limiter over the native table. It checks input and shapes results; the core decides.

import { addon, type Native } from "../addon/addon.ts";
import { type Duration, parseBlockDuration } from "../duration.ts";
import { refusal } from "../refusal.ts";
import { type Batch, contentsOf, type Denial } from "./batch.ts";
import { type CombinedDecision, combine, type Decision } from "./decision.ts";
import { watchFile } from "./file-watch.ts";
import {
  type Check,
  chainLengthMax,
  checkCost,
  checkKey,
  type Key,
  type ParsedCheck,
  parseCheck,
  parseChecks,
} from "./input.ts";
import { decisionLength, readDecision, readDenials, readTime } from "./numbers.ts";
import { type LimiterOptions, parseOptions } from "./options.ts";
import { PackedChecks } from "./packed.ts";
import { findPolicy, largestCost, type ParsedPolicy, type Policy, parsePolicy } from "./policy.ts";
import {
  type CombinedReservation,
  type Correction,
  holdAll,
  holdOne,
  type Reservation,
  type Ticket,
  ticketOf,
} from "./reservation.ts";
import { type WaitOptions, WaitQueues } from "./wait.ts";

type Installed = { name: string; id: number; policy: ParsedPolicy };

export interface LimiterStats {
  capacity: number;
  /** Keys that are short of full quota, or blocked. */
  keys: number;
  /** Keys forgotten early to make room. Above 0, `capacity` is too small. */
  evictions: number;
  /** Keys that found no place. */
  tableFull: number;
  memoryBytes: number;
  /** Checks by this instance alone, as are `denied` and `waiting`. */
  allowed: number;
  denied: number;
  waiting: number;
}

/**
 * Rate limits in fixed memory. A denial is a value; bad input throws and changes no count.
 *
 * Every call may throw CressetError `unknown_policy`, `invalid_key`, `invalid_cost` or `closed`.
 *
 * @example
 * const limiter = new Limiter({ policies: { api: { limit: 100, window: "1m" } } });
 * const { allowed, retryAfterMs } = limiter.check("api", userId);
 */
export class Limiter<Name extends string = string> {
  readonly #native: Native.Limiter;
  /** The core's latest decision, then the injected clock's reading. */
  readonly #exchange = new Float64Array(new SharedArrayBuffer(8 * (decisionLength + 1)));
  readonly #clock: (() => number) | undefined;
  readonly #policies = new Map<string, Installed>();
  /** Most calls repeat the last policy, whose id never changes, and a lookup is a tenth of one. */
  #recent: Installed | undefined;
  readonly #waiters: WaitQueues;
  readonly #stopWatching: (() => void) | undefined;
  #chain: PackedChecks | undefined;

  /** @throws CressetError `invalid_option`, `invalid_policy`, or a code for a refused file. */
  constructor(options: LimiterOptions<Name>) {
    // All input is checked first, so that a mistake in it leaves no file behind.
    const { policies, capacity, file, clock, maxWaiting } = parseOptions(options);
    this.#waiters = new WaitQueues(
      {
        take: (check) => this.#take(check),
        largestCost: (name) => largestCost(findPolicy(this.#policies, name).policy),
        shared: file !== undefined,
      },
      maxWaiting,
    );
    this.#clock = clock;
    const injectedClock = clock !== undefined;
    this.#native = new addon.Limiter({ capacity, file, injectedClock }, this.#exchange);
    try {
      for (const [name, policy] of policies) this.#install(name, policy);
    } catch (error) {
      this.#native.close();
      throw error;
    }
    if (file !== undefined) this.#stopWatching = watchFile(file, this.#native);
  }

  /** Charges `cost` to the key if the policy allows it. */
  check(policy: Name, key: Key, cost = 1): Decision {
    this.#native.check(this.#begin(policy, key, cost), key, cost);
    return readDecision(this.#exchange, 0);
  }

  /** Whether `cost` would pass, with the counts as they stand. It changes nothing. */
  peek(policy: Name, key: Key, cost = 1): Decision {
    this.#native.peek(this.#begin(policy, key, cost), key, cost);
    return readDecision(this.#exchange, 0);
  }

  /**
   * Charges every check or none.
   *
   * @throws CressetError `invalid_batch` unless there are 1 to 4,096.
   * @example
   * limiter.checkAll([{ policy: "second", key }, { policy: "day", key, cost: 5 }]);
   */
  checkAll(checks: readonly Check<Name>[]): CombinedDecision {
    return this.#checkAll(parseChecks(checks));
  }

  /**
   * Runs the batch's checks in order, and returns those denied. The batch is left as it is.
   *
   * @throws CressetError `linked_chain_open` if the last check is linked; `invalid_batch` for a
   * chain of over 4,096. Nothing is charged then.
   */
  checkBatch(batch: Batch<Name>): Denial[] {
    const checks = contentsOf(batch);
    this.#tick();
    checks.finish(this.#idOf);
    const { length, entries, costs, keyBytes, output } = checks;
    return readDenials(output, this.#native.checkBatch(length, entries, costs, keyBytes, output));
  }

  /**
   * A check whose cost can be corrected afterwards. One that nobody settles stays charged.
   *
   * @example
   * const held = limiter.reserve("tokens", user, 4000);
   * if (held.allowed) held.commit((await complete(prompt)).tokens);
   */
  reserve(policy: Name, key: Key, cost = 1): Reservation {
    const check = parseCheck(policy, key, cost);
    const mark = this.#mark(check);
    const decision = this.check(policy, key, cost);
    const tickets = [ticketOf(decision, check, readTime(this.#exchange, 0), mark)];
    return holdOne(decision, check, (corrections) => this.#settle(corrections, tickets));
  }

  /** As `checkAll`, with costs that can be corrected afterwards. */
  reserveAll(checks: readonly Check<Name>[]): CombinedReservation {
    const parsed = parseChecks(checks);
    const marks = parsed.map((check) => this.#mark(check));
    const decision = this.#checkAll(parsed);
    const { output } = this.#chain as PackedChecks;
    const tickets = parsed.map((check, index) => {
      const atMs = readTime(output, index * decisionLength);
      return ticketOf(decision.decisions[index] as Decision, check, atMs, marks[index]);
    });
    return holdAll(decision, parsed, (corrections) => this.#settle(corrections, tickets));
  }

  /** Takes `cost` off the key's present count, down to 0. `reserve` is safer across time. */
  refund(policy: Name, key: Key, cost = 1): void {
    this.#settle([{ policy, key, cost, index: 0, actualCost: 0 }], []);
  }

  /**
   * Denies the key for `duration`, unless it is blocked for longer already.
   *
   * @throws CressetError `invalid_duration`; `table_full` if the key finds no place.
   */
  block(policy: Name, key: Key, duration: Duration): void {
    const durationMs = parseBlockDuration(duration);
    this.#native.block(this.#begin(policy, key, 0), key, durationMs);
  }

  /** Gives the key its full quota, and lifts its block. */
  reset(policy: Name, key: Key): void {
    this.#native.reset(this.#begin(policy, key, 0), key);
    this.#waiters.wake(policy, key);
  }

  /**
   * Resolves once the cost has been charged, after all earlier waiters for this policy and key.
   * Waiting starts no block and counts as no denial.
   *
   * @throws (by rejecting) the signal's reason; CressetError `queue_full`, `cost_exceeds_limit`
   * or `closed`. Nothing is charged then.
   * @example
   * await limiter.wait("upstream", host, { signal: AbortSignal.timeout(5000) });
   */
  wait(policy: Name, key: Key, options?: WaitOptions): Promise<Decision> {
    return this.#waiters.wait(policy, key, options);
  }

  /** The policy in force, with its durations in milliseconds. */
  getPolicy(name: Name): ParsedPolicy {
    return findPolicy(this.#policies, name).policy;
  }

  /**
   * Adds or replaces a policy, and keeps its keys' counts. To add names that are known only at
   * run time, make a `Limiter<string>`.
   *
   * @throws CressetError `invalid_policy`, `invalid_option` or `too_many_policies`.
   * @example
   * limiter.setPolicy("api", { ...limiter.getPolicy("api"), limit: 500 });
   */
  setPolicy(name: Name, policy: Policy): void {
    this.#install(name, parsePolicy(name, policy));
    this.#waiters.wakePolicy(name);
  }

  /** Walks the whole table, so it is for a metrics scrape and not for each request. */
  stats(): LimiterStats {
    this.#tick();
    return { ...this.#native.stats(), waiting: this.#waiters.size };
  }

  get closed(): boolean {
    return this.#native.closed;
  }

  /** Frees the table and rejects the waiters. A file keeps its counts. */
  close(): void {
    this.#stopWatching?.();
    this.#waiters.close();
    this.#native.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** Checks a call's input, reads the clock, and returns the policy's id. */
  #begin(policy: string, key: Key, cost: number): number {
    const recent = this.#recent;
    const id = recent !== undefined && policy === recent.name ? recent.id : this.#remember(policy);
    checkKey(key);
    checkCost(cost);
    this.#tick();
    return id;
  }

  #remember(name: string): number {
    this.#recent = findPolicy(this.#policies, name);
    return this.#recent.id;
  }

  #tick(): void {
    const clock = this.#clock;
    if (clock === undefined) return;
    const now = clock();
    if (typeof now !== "number") throw refusal("invalid_clock", "clock", "milliseconds", now);
    this.#exchange[decisionLength] = now;
  }

  readonly #idOf = (policy: string): number => findPolicy(this.#policies, policy).id;

  #install(name: string, policy: ParsedPolicy): void {
    const { window: windowMs, blockFor: blockForMs, ...rest } = policy;
    this.#tick();
    const id = this.#native.setPolicy(name, { ...rest, windowMs, blockForMs });
    this.#policies.set(name, { name, id, policy });
  }

  /** A denied `check` would bring on `blockFor` and `countDenials`. */
  #take({ policy, key, cost }: ParsedCheck): Decision {
    this.#native.take(this.#begin(policy as Name, key, cost), key, cost);
    return readDecision(this.#exchange, 0);
  }

  #mark({ policy, key, cost }: ParsedCheck): Ticket["mark"] {
    return this.#native.mark(this.#begin(policy, key, cost), key) ?? undefined;
  }

  #checkAll(checks: ParsedCheck[]): CombinedDecision {
    this.#tick();
    this.#chain ??= new PackedChecks(chainLengthMax);
    const chain = this.#chain;
    chain.clear();
    for (const { policy, key, cost } of checks) chain.add(policy, key, cost, false);
    chain.finish(this.#idOf);
    const { length, entries, costs, keyBytes, output } = chain;
    this.#native.checkAll(length, entries, costs, keyBytes, output);
    const decisions = checks.map((_, index) => readDecision(output, index * decisionLength));
    return combine(decisions);
  }

  /** An excess that finds no place in the table must not cost the other keys their refunds. */
  #settle(corrections: Correction[], tickets: Ticket[]): void {
    const failures: unknown[] = [];
    for (const { policy, key, cost, index, actualCost } of corrections) {
      const { atMs, mark, ahead } = tickets[index] ?? {};
      try {
        const id = this.#begin(policy, key, cost);
        this.#native.settle(id, key, cost, actualCost, atMs, mark, ahead);
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    for (const { policy, key } of corrections) this.#waiters.wake(policy, key);
  }
}
