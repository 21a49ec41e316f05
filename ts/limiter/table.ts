// The native table as a store: its policies, its clock and its calls. It decides as if every policy
// were enforced.

import { addon, type Native } from "../addon/addon.ts";
import { refusal } from "../refusal.ts";
import { Calendar, type Period } from "./calendar.ts";
import type { Decision } from "./decision.ts";
import { watchFile } from "./file-watch.ts";
import { chainLengthMax, type ParsedCheck } from "./input.ts";
import { decisionLength, readDecision, readTime } from "./numbers.ts";
import type { Observer, PolicyCounts } from "./observer.ts";
import type { ParsedOptions } from "./options.ts";
import { denialLength, encodeLimit, PackedChecks } from "./packed.ts";
import { findPolicy, mayEvict, type ParsedPolicy } from "./policy.ts";
import { type Correction, type Ticket, ticketOf } from "./reservation.ts";

export interface Installed {
  name: string;
  id: number;
  policy: ParsedPolicy;
  counts: PolicyCounts;
  /** Whether the core's decision is the caller's, and counting it is all that is left to do. */
  isPlain: boolean;
  calendar: Calendar | undefined;
  /** The end of the period that the core was last told of. */
  periodEndMs: number;
}

const clockAt = decisionLength;
const limitAt = decisionLength + 1;

export class Table {
  readonly native: Native.Limiter;
  /** The core's latest decision, the injected clock's reading, and the call's own limit. */
  readonly exchange = new Float64Array(new SharedArrayBuffer(8 * (limitAt + 1)));
  readonly policies = new Map<string, Installed>();
  readonly #clock: (() => number) | undefined;
  /** Most calls repeat the last policy, and a lookup is a tenth of a check. */
  #recent: Installed | undefined;
  readonly #stopWatching: (() => void) | undefined;
  #chain: PackedChecks | undefined;

  constructor({ capacity, file, clock }: ParsedOptions) {
    this.#clock = clock;
    const injectedClock = clock !== undefined;
    this.native = new addon.Limiter({ capacity, file, injectedClock }, this.exchange);
    if (file !== undefined) this.#stopWatching = watchFile(file, this.native);
  }

  install(name: string, policy: ParsedPolicy, observer: Observer): void {
    const { limit, burst, algorithm, countDenials, countOverage } = policy;
    const calendar = policy.calendar && new Calendar(policy.calendar, policy.timeZone ?? "UTC");
    this.tick();
    const period = calendar && this.#periodOf(calendar);
    const id = this.native.setPolicy(name, {
      limit,
      burst,
      algorithm,
      countDenials,
      countOverage,
      period,
      evict: mayEvict(policy),
      windowMs: policy.window,
      blockForMs: policy.blockFor,
    });
    const isPlain = !observer.hasHook && !policy.shadow && policy.concurrency === undefined;
    const [counts, periodEndMs] = [observer.countsOf(name), period?.endMs ?? 0];
    this.policies.set(name, { name, id, policy, counts, isPlain, calendar, periodEndMs });
    this.#recent = undefined;
  }

  /** @throws CressetError `unknown_policy`. */
  find(name: string): Installed {
    const recent = this.#recent;
    return recent !== undefined && name === recent.name ? recent : this.#remember(name);
  }

  /** As `find`. @throws CressetError `invalid_policy` for a policy of concurrency. */
  findRate(name: string): Installed {
    const found = this.find(name);
    if (found.policy.concurrency === undefined) return found;
    const expected = "one with a limit and a window, as a concurrency policy is for acquire";
    throw refusal("invalid_policy", "policy", expected, name);
  }

  /** Reads the injected clock, if there is one. */
  tick(): void {
    const clock = this.#clock;
    if (clock === undefined) return;
    const now = clock();
    if (typeof now !== "number") throw refusal("invalid_clock", "clock", "milliseconds", now);
    this.exchange[clockAt] = now;
  }

  /** Unix time, or the injected clock's latest reading. */
  readonly now = (): number =>
    this.#clock === undefined ? Date.now() : (this.exchange[clockAt] as number);

  /** Readies the core for a call under this policy, and returns its id. */
  begin(installed: Installed): number {
    this.tick();
    return this.idOf(installed);
  }

  /** Only after `tick`. */
  idOf(installed: Installed): number {
    if (installed.calendar !== undefined) this.#followCalendar(installed, installed.calendar);
    return installed.id;
  }

  /** `take` is a check whose denial starts no block and is not counted. */
  ask(verb: "check" | "peek" | "take", { policy, key, cost, limit }: ParsedCheck): Decision {
    const id = this.begin(this.findRate(policy));
    this.#withLimit(limit, () => this.native[verb](id, key, cost));
    return readDecision(this.exchange, 0);
  }

  /** All or nothing. */
  checkAll(checks: ParsedCheck[]): Decision[] {
    const { length, entries, costs, keyBytes, output, limits } = this.#pack(checks, false);
    this.native.checkAll(length, entries, costs, keyBytes, output, limits);
    return checks.map((_, index) => readDecision(output, index * decisionLength));
  }

  /** As `checkAll`, but only the first check to fail is blamed, and the others say `ok`. */
  checkLinked(checks: ParsedCheck[]): Decision[] {
    const packed = this.#pack(checks, true);
    const hasFailed = this.checkBatch(packed) > 0;
    return checks.map((check, index) => {
      // The core describes only the checks that it denies.
      const decision = hasFailed
        ? readDecision(packed.output, index * denialLength + 1)
        : this.ask("peek", { ...check, cost: 0 });
      if (hasFailed && (decision.reason as string) !== "linked_check_failed") return decision;
      return { ...decision, allowed: true, reason: "ok", retryAfterMs: 0 };
    });
  }

  /** The checks must be finished. Returns how many denials are in their `output`. */
  checkBatch({ length, entries, costs, keyBytes, output, limits }: PackedChecks): number {
    return this.native.checkBatch(length, entries, costs, keyBytes, output, limits);
  }

  /** Charges all of the checks or none, and gives what `settle` needs of each. */
  reserve(checks: ParsedCheck[]): { decisions: Decision[]; tickets: Ticket[] } {
    const marks = checks.map((check) => this.#mark(check));
    const isAlone = checks.length === 1;
    const decisions = isAlone
      ? [this.ask("check", checks[0] as ParsedCheck)]
      : this.checkAll(checks);
    const numbers = isAlone ? this.exchange : (this.#chain as PackedChecks).output;
    const tickets = checks.map((check, index) => {
      const atMs = readTime(numbers, index * decisionLength);
      return ticketOf(decisions[index] as Decision, check, atMs, marks[index]);
    });
    return { decisions, tickets };
  }

  /** Without a ticket it is a plain refund. @throws CressetError `table_full` for an excess. */
  settle({ policy, key, cost, limit, actualCost }: Correction, ticket: Ticket | undefined): void {
    const { atMs, mark, ahead } = ticket ?? {};
    const id = this.begin(this.findRate(policy));
    this.#withLimit(limit, () => this.native.settle(id, key, cost, actualCost, atMs, mark, ahead));
  }

  stats(): ReturnType<Native.Limiter["stats"]> & { evictionsByPolicy: Record<string, number> } {
    this.tick();
    const rows = Array.from(this.policies, ([name, { id }]) => [name, this.native.evictionsOf(id)]);
    return { ...this.native.stats(), evictionsByPolicy: Object.fromEntries(rows) };
  }

  close(): void {
    this.#stopWatching?.();
    this.native.close();
  }

  #remember(name: string): Installed {
    this.#recent = findPolicy(this.policies, name);
    return this.#recent;
  }

  #followCalendar(installed: Installed, calendar: Calendar): void {
    if (this.now() < installed.periodEndMs) return;
    const period = this.#periodOf(calendar);
    this.native.setPeriod(installed.id, period);
    installed.periodEndMs = period.endMs;
  }

  /** By the core's time, which never goes back. The next end serves a call that races midnight. */
  #periodOf(calendar: Calendar): Period & { nextEndMs: number } {
    const { startMs, endMs } = calendar.periodAt(this.native.calendarTime());
    return { startMs: Math.max(0, startMs), endMs, nextEndMs: calendar.periodAt(endMs).endMs };
  }

  /** The limit is cleared afterwards, so that a plain check need not write one. */
  #withLimit<Result>(limit: number | undefined, call: () => Result): Result {
    this.exchange[limitAt] = encodeLimit(limit);
    try {
      return call();
    } finally {
      this.exchange[limitAt] = 0;
    }
  }

  #mark({ policy, key, limit }: ParsedCheck): Ticket["mark"] {
    const id = this.begin(this.findRate(policy));
    return this.#withLimit(limit, () => this.native.mark(id, key)) ?? undefined;
  }

  #pack(checks: ParsedCheck[], isLinked: boolean): PackedChecks {
    this.tick();
    this.#chain ??= new PackedChecks(chainLengthMax);
    const chain = this.#chain;
    chain.clear();
    for (const [index, { policy, key, cost, limit }] of checks.entries()) {
      chain.add(policy, key, cost, isLinked && index < checks.length - 1, limit);
    }
    chain.finish((policy) => this.idOf(this.findRate(policy)));
    return chain;
  }
}
