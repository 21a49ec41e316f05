// Asks Redis, or whoever answers in its place: the denial cache and the fallback. It knows nothing
// of shadow policies, or of closed and unlimited calls.

import type { Decision } from "../limiter/decision.ts";
import type { Correction, Settle } from "../limiter/reservation.ts";
import type { Channel, Reply } from "./channel.ts";
import type { Clock } from "./clock.ts";
import { DenialCache } from "./denials.ts";
import { Fallback } from "./fallback.ts";
import { outdatedMark } from "./lua-program.ts";
import {
  type Entry,
  operationOf,
  readChain,
  readDecision,
  readSteadyMs,
  type Verb,
} from "./operation.ts";
import type { ParsedOptions } from "./options.ts";

export type ChainVerb = "all" | "reserve" | "chain";

export interface Answer {
  decisions: Decision[];
  /** A correction's `index` is its place among these decisions. */
  settle?: Settle<Promise<void>>;
}

export interface StoreOwner {
  channel: Channel;
  clock: Clock;
  /** Under the policy that is in force when a reservation is settled. */
  entryOf(correction: Correction): Entry;
  /** The key may have gained quota. */
  wake(entry: Entry): void;
  waitingCount(): number;
}

export class Store {
  /** How many checks the denial cache has answered. */
  cachedCount = 0;
  readonly #owner: StoreOwner;
  readonly #clock: Clock;
  readonly #denials: DenialCache;
  readonly #fallback: Fallback;

  constructor(options: ParsedOptions, owner: StoreOwner) {
    this.#owner = owner;
    this.#clock = owner.clock;
    this.#denials = new DenialCache(options.denialCacheMs);
    this.#fallback = new Fallback(options, () => this.#clock.now(), owner.waitingCount);
  }

  async check(entry: Entry): Promise<Decision> {
    const sentMs = this.#clock.now();
    const known = this.#denials.find(entry, sentMs);
    if (known !== undefined) {
      this.cachedCount += 1;
      return known;
    }
    const { epoch } = this.#denials;
    const entries = [entry];
    const reply = await this.#send("check", entries, sentMs);
    const decision = this.#decide("check", entry, reply);
    if (reply === undefined) return decision;
    if (decision.allowed) {
      this.#denials.forget(entries, false);
    } else {
      const steadyMs = readSteadyMs(reply as string);
      const timing = { epoch, sentMs, receivedMs: this.#clock.now(), steadyMs };
      this.#denials.remember(entry, decision, timing);
    }
    return decision;
  }

  async peek(entry: Entry): Promise<Decision> {
    return this.#decide("peek", entry, await this.#send("peek", [entry]));
  }

  /** A check that always asks Redis. A denied `take` has no penalty. */
  async charge(verb: "check" | "take", entry: Entry): Promise<Decision> {
    return this.#decide(verb, entry, await this.#charge(verb, [entry]));
  }

  async chain(verb: ChainVerb, entries: Entry[]): Promise<Answer> {
    const reply = await this.#charge(verb, entries);
    if (reply === undefined) {
      if (verb === "chain") return { decisions: this.#fallback.checkChain(entries) };
      return this.#fallback.reserveAll(entries);
    }
    const { decisions, tickets } = readChain(reply as string, entries);
    const hasPassed = decisions.every(({ allowed }) => allowed);
    for (const [index, decision] of decisions.entries()) {
      // In a chain that failed, an `ok` may only mean that another check bears the blame.
      if (hasPassed || !decision.allowed) this.#fallback.see(entries[index] as Entry, decision);
    }
    const settle = async (corrections: Correction[]): Promise<void> => {
      const corrected = corrections.map((each) => {
        const { actualCost, index } = each;
        return { ...this.#owner.entryOf(each), actualCost, ticket: tickets[index] };
      });
      if (corrected.length > 0) await this.#change("settle", corrected);
    };
    return { decisions, settle };
  }

  async change(verb: "refund" | "block" | "reset", entry: Entry): Promise<void> {
    const isDone = await (verb === "refund"
      ? this.#change("settle", [{ ...entry, actualCost: 0 }])
      : this.#change(verb, [entry]));
    if (!isDone) this.#fallback.change(verb, entry);
  }

  forgetDenials(): void {
    this.#denials.clear();
  }

  close(): void {
    this.#fallback.close();
    this.#denials.clear();
  }

  #send(verb: Verb, entries: Entry[], nowMs = this.#clock.now()): Promise<Reply | undefined> {
    let hasCalendar = false;
    for (const { rule } of entries) {
      // Keys expire by Redis's clock, of which an injected one says nothing.
      if (!this.#clock.isInjected) rule.prune(nowMs);
      hasCalendar ||= rule.policy.calendar !== undefined;
    }
    const reply = this.#owner.channel.run(operationOf(verb, entries, this.#clock, nowMs));
    return hasCalendar ? reply.then((first) => this.#redate(first, verb, entries)) : reply;
  }

  /** If this host's date is far from Redis's, nothing was done, and the call is made once more. */
  #redate(
    reply: Reply | undefined,
    verb: Verb,
    entries: Entry[],
  ): Reply | undefined | Promise<Reply | undefined> {
    if (!isOutdated(reply)) return reply;
    this.#clock.correct(Number(reply.slice(outdatedMark.length)));
    const operation = operationOf(verb, entries, this.#clock, this.#clock.now());
    return this.#owner.channel.run(operation).then((next) => (isOutdated(next) ? undefined : next));
  }

  /** Outdates the denials known now, and those that arrive ahead of its reply. */
  async #charge(verb: Verb, entries: Entry[]): Promise<Reply | undefined> {
    this.#denials.forget(entries, false);
    const reply = await this.#send(verb, entries);
    this.#denials.forget(entries, false);
    return reply;
  }

  #decide(verb: "check" | "peek" | "take", entry: Entry, reply: Reply | undefined): Decision {
    if (reply === undefined) return this.#fallback.decide(verb, entry);
    const decision = readDecision(reply, entry);
    this.#fallback.see(entry, decision);
    return decision;
  }

  /** Whether Redis confirmed it. */
  async #change(verb: "settle" | "block" | "reset", entries: Entry[]): Promise<boolean> {
    this.#denials.forget(entries, true);
    const reply = await this.#send(verb, entries);
    if (reply !== undefined) for (const entry of entries) this.#fallback.confirm(verb, entry);
    for (const entry of entries) this.#owner.wake(entry);
    return reply !== undefined;
  }
}

function isOutdated(reply: Reply | undefined): reply is `${typeof outdatedMark}${string}` {
  return typeof reply === "string" && reply.startsWith(outdatedMark);
}
