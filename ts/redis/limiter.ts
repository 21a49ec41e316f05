// The limiter over Redis. It checks input and shapes results; the script decides.

import { type Duration, parseBlockDuration } from "../duration.ts";
import { CressetError } from "../error.ts";
import type { Batch, Denial } from "../limiter/batch.ts";
import { type CombinedDecision, combine, type Decision } from "../limiter/decision.ts";
import {
  type Check,
  type Key,
  type ParsedCheck,
  parseCheck,
  parseChecks,
} from "../limiter/input.ts";
import {
  findPolicy,
  type ParsedPolicy,
  type Policy,
  parsePolicy,
  policiesMax,
} from "../limiter/policy.ts";
import {
  type CombinedReservation,
  type Correction,
  holdAll,
  holdOne,
  type Reservation,
  type Settle,
} from "../limiter/reservation.ts";
import { type WaitOptions, WaitQueues } from "../limiter/wait.ts";
import { checkWhole, refusal } from "../refusal.ts";
import { type Chain, denialsOf, wavesOf } from "./chains.ts";
import { Channel } from "./channel.ts";
import { DenialCache } from "./denials.ts";
import { Fallback } from "./fallback.ts";
import { placeOf } from "./key-name.ts";
import { program } from "./lua-program.ts";
import {
  type Entry,
  operationOf,
  readChain,
  readDecision,
  readSteadyMs,
  type Verb,
} from "./operation.ts";
import { type ParsedOptions, parseOptions, type RedisLimiterOptions } from "./options.ts";
import { Rule } from "./rule.ts";

/** Checks by this instance alone. */
export interface RedisLimiterStats {
  allowed: number;
  denied: number;
  /** Of the allowed and denied, those that `onStoreError` decided. */
  degraded: number;
  /** Of the denied, those that the denial cache answered. */
  cached: number;
  waiting: number;
}

/** The same as the local limiter's, which stands in when Redis fails. */
const clockMaxMs = 2 ** 42 - 1;

/**
 * Rate limits that many hosts share: the calls and answers of `Limiter`, as promises. When Redis
 * fails, `onStoreError` decides, and the decision has `degraded`.
 *
 * Every call may reject with CressetError `unknown_policy`, `invalid_key`, `invalid_cost`,
 * `queue_full` or `closed`, and has sent nothing then.
 *
 * @example
 * const limiter = new RedisLimiter({ client, policies: { api: { limit: 100, window: "1m" } } });
 * const { allowed, retryAfterMs } = await limiter.check("api", userId);
 */
export class RedisLimiter<Name extends string = string> {
  readonly #options: ParsedOptions;
  readonly #rules = new Map<string, Rule>();
  readonly #channel: Channel;
  readonly #denials: DenialCache;
  readonly #fallback: Fallback;
  readonly #waiters: WaitQueues;
  readonly #counts = { allowed: 0, denied: 0, degraded: 0, cached: 0 };
  #latestMs = 0;
  #isClosed = false;

  /** Sends nothing. @throws CressetError `invalid_option` or `invalid_policy`. */
  constructor(options: RedisLimiterOptions<Name>) {
    this.#options = parseOptions(options);
    const { policies, maxWaiting } = this.#options;
    for (const [name, policy] of policies) this.#rules.set(name, new Rule(policy));
    this.#channel = new Channel({ ...this.#options, program });
    this.#denials = new DenialCache(this.#options.denialCacheMs);
    this.#fallback = new Fallback(
      this.#options,
      () => this.#now(),
      () => this.#waiters.size,
    );
    this.#waiters = new WaitQueues(
      {
        take: (check) => this.#take(check),
        largestCost: (name) => findPolicy(this.#rules, name).burst,
        shared: true,
        remote: true,
      },
      maxWaiting,
    );
  }

  /** Charges `cost` to the key if the policy allows it. */
  async check(policy: Name, key: Key, cost = 1): Promise<Decision> {
    const entry = this.#entry(parseCheck(policy, key, cost));
    const sentMs = this.#now();
    const known = this.#denials.find(entry, sentMs);
    if (known !== undefined) {
      this.#counts.cached += 1;
      return this.#count(known, 1);
    }
    const { epoch } = this.#denials;
    const reply = await this.#send("check", [entry], sentMs);
    if (reply === undefined) return this.#count(this.#fallback.decide("check", entry), 1);
    const decision = readDecision(reply, entry);
    this.#fallback.see(entry, decision);
    if (decision.allowed) {
      this.#denials.forget([entry], false);
    } else {
      const timing = { epoch, sentMs, receivedMs: this.#now(), steadyMs: readSteadyMs(reply) };
      this.#denials.remember(entry, decision, timing);
    }
    return this.#count(decision, 1);
  }

  /** Whether `cost` would pass, with the counts as they stand. It always asks Redis. */
  async peek(policy: Name, key: Key, cost = 1): Promise<Decision> {
    const entry = this.#entry(parseCheck(policy, key, cost));
    return this.#decide("peek", entry, await this.#send("peek", [entry]));
  }

  /**
   * Charges every check or none.
   *
   * @throws (by rejecting) CressetError `invalid_batch` unless there are 1 to 4,096; `cross_slot`
   * if a cluster or a proxy may keep the keys apart.
   */
  async checkAll(checks: readonly Check<Name>[]): Promise<CombinedDecision> {
    return (await this.#checkAll("all", parseChecks(checks))).decision;
  }

  /**
   * Runs the batch's checks in order, and returns those denied. Each chain is atomic, and the batch
   * as a whole is not. It is copied at once, so it may be cleared before the answer comes.
   *
   * @throws (by rejecting) CressetError `linked_chain_open`, `invalid_batch` or `cross_slot`.
   * Nothing is charged then.
   */
  async checkBatch(batch: Batch<Name>): Promise<Denial[]> {
    this.#checkOpen();
    const denials: Denial[][] = [];
    for (const wave of wavesOf(batch, (checks) => this.#linkedEntries(checks))) {
      this.#checkOpen();
      denials.push(...(await Promise.all(wave.map((chain) => this.#checkChain(chain)))));
    }
    return denials.flat();
  }

  /**
   * A check whose cost can be corrected afterwards. It stays charged if nobody settles it, or if
   * Redis fails when they do, which `onError` hears of.
   */
  async reserve(policy: Name, key: Key, cost = 1): Promise<Reservation<Promise<void>>> {
    const check = parseCheck(policy, key, cost);
    const { decision, settle } = await this.#checkAll("reserve", [check]);
    const held = holdOne(decision.decisions[0] as Decision, check, settle);
    return Object.assign(held, { commit: rejecting(held.commit) });
  }

  /** As `checkAll`, with costs that can be corrected afterwards. */
  async reserveAll(checks: readonly Check<Name>[]): Promise<CombinedReservation<Promise<void>>> {
    const parsed = parseChecks(checks);
    const { decision, settle } = await this.#checkAll("reserve", parsed);
    const held = holdAll(decision, parsed, settle);
    return Object.assign(held, { commit: rejecting(held.commit) });
  }

  /**
   * Takes `cost` off the key's present count, down to 0. `reserve` is safer across time.
   *
   * @throws (by rejecting) CressetError `store_error` under `onStoreError: "deny"`, as do `block`
   * and `reset`.
   */
  async refund(policy: Name, key: Key, cost = 1): Promise<void> {
    const entry = { ...this.#entry(parseCheck(policy, key, cost)), actualCost: 0 };
    if (!(await this.#change("settle", [entry]))) this.#fallback.change("refund", entry);
  }

  /** Denies the key for `duration`, unless it is blocked for longer already. */
  async block(policy: Name, key: Key, duration: Duration): Promise<void> {
    const entry = this.#entry(parseCheck(policy, key, parseBlockDuration(duration)));
    if (!(await this.#change("block", [entry]))) this.#fallback.change("block", entry);
  }

  /** Gives the key its full quota, and lifts its block. */
  async reset(policy: Name, key: Key): Promise<void> {
    const entry = this.#entry(parseCheck(policy, key, 0));
    if (!(await this.#change("reset", [entry]))) this.#fallback.change("reset", entry);
  }

  /**
   * Resolves once the cost has been charged, after this instance's earlier waiters for the policy
   * and key. Waiting starts no block and counts as no denial.
   *
   * @throws (by rejecting) the signal's reason; CressetError `queue_full` or `cost_exceeds_limit`.
   */
  wait(policy: Name, key: Key, options?: WaitOptions): Promise<Decision> {
    return this.#waiters.wait(policy, key, options);
  }

  /** The policy in force, with its durations in milliseconds. */
  getPolicy(name: Name): ParsedPolicy {
    return findPolicy(this.#rules, name).policy;
  }

  /**
   * Adds or replaces a policy for this instance, at once, and keeps its keys' counts.
   *
   * @throws CressetError `invalid_policy`, `invalid_option` or `too_many_policies`.
   */
  setPolicy(name: Name, policy: Policy): void {
    this.#checkOpen();
    const parsed = parsePolicy(name, policy);
    const old = this.#rules.get(name);
    const count = this.#rules.size + (old === undefined ? 1 : 0);
    checkWhole(count, 0, policiesMax, "too_many_policies", "the number of policies");
    this.#rules.set(name, old?.replacedBy(parsed, this.#now()) ?? new Rule(parsed));
    this.#denials.clear();
    this.#waiters.wakePolicy(name);
  }

  stats(): RedisLimiterStats {
    return { ...this.#counts, waiting: this.#waiters.size };
  }

  get closed(): boolean {
    return this.#isClosed;
  }

  /** Rejects the waiters. Calls already made are still sent, and the client stays open. */
  close(): void {
    this.#isClosed = true;
    this.#waiters.close();
    this.#channel.close();
    this.#fallback.close();
    this.#denials.clear();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #checkOpen(): void {
    if (this.#isClosed) throw new CressetError("closed", "the limiter is closed.");
  }

  #entry({ policy, key, cost }: ParsedCheck): Entry {
    this.#checkOpen();
    const rule = findPolicy(this.#rules, policy);
    const { name, tag } = placeOf(this.#options.prefix, this.#options.hashTag, policy, key);
    return { policy, key, cost, rule, name, tag };
  }

  #linkedEntries(checks: ParsedCheck[]): Entry[] {
    const entries = checks.map((check) => this.#entry(check));
    const slots = new Set(entries.map(({ tag }) => this.#channel.slotOf(tag)));
    if (slots.size === 1) return entries;
    const message =
      `expected the keys of one all-or-nothing check in one slot or shard, got ${slots.size}. ` +
      "Give them one tag with the hashTag option.";
    throw new CressetError("cross_slot", message);
  }

  /** Whole milliseconds that never go back. Redis sees them only if the clock is injected. */
  #now(): number {
    const { clock } = this.#options;
    if (clock === undefined) return Math.floor(performance.now());
    const nowMs = clock();
    if (typeof nowMs !== "number" || !(nowMs >= 0 && nowMs < clockMaxMs + 1)) {
      throw refusal("invalid_clock", "clock", `0 to ${clockMaxMs} milliseconds`, nowMs);
    }
    this.#latestMs = Math.max(this.#latestMs, Math.floor(nowMs));
    return this.#latestMs;
  }

  #send(verb: Verb, entries: Entry[], nowMs = this.#now()): Promise<string | undefined> {
    const isClockInjected = this.#options.clock !== undefined;
    // Keys expire by Redis's clock, of which an injected one says nothing.
    if (!isClockInjected) for (const { rule } of entries) rule.prune(nowMs);
    return this.#channel.run(operationOf(verb, entries, nowMs, isClockInjected));
  }

  #count(decision: Decision, checkCount: number): Decision {
    if (decision.allowed) this.#counts.allowed += checkCount;
    else this.#counts.denied += checkCount;
    if (decision.degraded) this.#counts.degraded += checkCount;
    return decision;
  }

  /** Outdates the denials known now, and those that arrive ahead of its reply. */
  async #charge(verb: Verb, entries: Entry[]): Promise<string | undefined> {
    this.#denials.forget(entries, false);
    const reply = await this.#send(verb, entries);
    this.#denials.forget(entries, false);
    return reply;
  }

  #decide(verb: "peek" | "take", entry: Entry, reply: string | undefined): Decision {
    if (reply === undefined) return this.#fallback.decide(verb, entry);
    const decision = readDecision(reply, entry);
    this.#fallback.see(entry, decision);
    return decision;
  }

  #readChain(reply: string, entries: Entry[]): ReturnType<typeof readChain> {
    const chain = readChain(reply, entries);
    const hasPassed = chain.decisions.every(({ allowed }) => allowed);
    for (const [index, decision] of chain.decisions.entries()) {
      // In a chain that failed, an `ok` may only mean that another check bears the blame.
      if (hasPassed || !decision.allowed) this.#fallback.see(entries[index] as Entry, decision);
    }
    return chain;
  }

  async #take(check: ParsedCheck): Promise<Decision> {
    const entry = this.#entry(check);
    const reply = await this.#charge("take", [entry]);
    const decision = this.#decide("take", entry, reply);
    return decision.allowed ? this.#count(decision, 1) : decision;
  }

  async #checkAll(
    verb: "all" | "reserve",
    checks: ParsedCheck[],
  ): Promise<{ decision: CombinedDecision; settle: Settle<Promise<void>> }> {
    const entries = this.#linkedEntries(checks);
    const reply = await this.#charge(verb, entries);
    const { decisions, settle } =
      reply === undefined ? this.#fallback.reserveAll(entries) : this.#reserved(reply, entries);
    const decision = combine(decisions);
    this.#count(decision, entries.length);
    return { decision, settle };
  }

  #reserved(reply: string, entries: Entry[]): ReturnType<Fallback["reserveAll"]> {
    const { decisions, tickets } = this.#readChain(reply, entries);
    const settle = async (corrections: Correction[]): Promise<void> => {
      const corrected = corrections.map((each) => ({ ...each, ...this.#entry(each), tickets }));
      if (corrected.length > 0) await this.#change("settle", corrected);
    };
    return { decisions, settle };
  }

  async #checkChain({ start, links }: Chain<Entry>): Promise<Denial[]> {
    const reply = await this.#charge("chain", links);
    const denials =
      reply === undefined
        ? this.#fallback.checkChain(links)
        : denialsOf(this.#readChain(reply, links).decisions);
    this.#counts[denials.length === 0 ? "allowed" : "denied"] += links.length;
    if (reply === undefined) this.#counts.degraded += links.length;
    return denials.map((denial) => ({ ...denial, index: start + denial.index }));
  }

  /** Whether Redis confirmed it. */
  async #change(verb: "settle" | "block" | "reset", entries: Entry[]): Promise<boolean> {
    this.#denials.forget(entries, true);
    const reply = await this.#send(verb, entries);
    if (reply !== undefined) for (const entry of entries) this.#fallback.confirm(verb, entry);
    for (const { policy, key } of entries) this.#waiters.wake(policy, key);
    return reply !== undefined;
  }
}

/** Bad input to `commit` rejects, as it does in every other call. */
function rejecting<Costs>(commit: (costs?: Costs) => Promise<void>): typeof commit {
  return async (costs) => commit(costs);
}
