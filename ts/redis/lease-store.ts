// The concurrency limits of a `RedisLimiter`. lease-lua.ts decides, over a channel of its own.

import { randomBytes } from "node:crypto";
import { CressetError } from "../error.ts";
import type { Decision } from "../limiter/decision.ts";
import type { Key, KeyInput, ParsedCheck } from "../limiter/input.ts";
import type { AcquireOptions, AcquireWaitOptions, AsyncLease } from "../limiter/lease.ts";
import {
  checkWaitOptions,
  countedLimit,
  decide,
  type Holders,
  leaseMsOf,
  lookingAgainWithin,
  parseAcquire,
} from "../limiter/lease-answer.ts";
import { type Observer, shadowed } from "../limiter/observer.ts";
import { largestWait, type ParsedPolicy } from "../limiter/policy.ts";
import { WaitQueues } from "../limiter/wait.ts";
import { Channel, graceMs } from "./channel.ts";
import { placeOf } from "./key-name.ts";
import { LeaseFallback } from "./lease-fallback.ts";
import { leaseProgram, leaseSuffix } from "./lease-lua.ts";
import { OwedReleases } from "./lease-owed.ts";
import type { ParsedOptions } from "./options.ts";

/** What the limiter lends to its leases. */
export interface LeaseStoreHost {
  options: ParsedOptions;
  observer: Observer;
  /** The policy in force. @throws CressetError `unknown_policy`. */
  find(name: string): ParsedPolicy;
  /** Whole milliseconds that never go back: the injected clock's, if there is one. */
  now(): number;
}

type Verb = "take" | "peek" | "renew" | "release" | "reset";
/** Undefined if the store failed. */
type Send = (verb: Verb, most?: number, leaseMs?: number) => Promise<string | undefined>;

/** What a holder can do, wherever its slot is. */
interface Grip {
  release(): Promise<void> | void;
  renew(): Promise<boolean> | boolean;
}

/** For a call that is allowed with no slot: in shadow, unlimited, or by `onStoreError`. */
const noSlot: Grip = { release() {}, renew: () => true };

/** How often a waiter looks for a slot that another host has released, while few wait. */
const pollMs = 100;

export class LeaseStore {
  /** Calls of `acquire`, and admitted waiters, for the limiter's `stats`. */
  readonly counts = { allowed: 0, denied: 0, degraded: 0 };
  readonly #host: LeaseStoreHost;
  /** Never closed, so that a job which outlasts its limiter still gives its slot back. */
  readonly #channel: Channel;
  readonly #fallback: LeaseFallback;
  readonly #owed: OwedReleases;
  readonly #waiters: WaitQueues;
  readonly #id = randomBytes(12).toString("base64url");
  #callCount = 0;
  #isClosed = false;

  /** Sends nothing. */
  constructor(host: LeaseStoreHost) {
    const { options } = host;
    this.#host = host;
    this.#channel = new Channel({ ...options, program: leaseProgram });
    this.#fallback = new LeaseFallback(options);
    this.#owed = new OwedReleases(options.timeoutMs + graceMs);
    const take = (check: ParsedCheck): Promise<AsyncLease> => this.#take(check, true);
    const largestCost = (name: string, limit?: number): number =>
      largestWait(host.find(name), limit);
    const store = { take, largestCost, shared: true, remote: true };
    this.#waiters = new WaitQueues(store, options.maxWaiting);
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  /** Refuses a rate policy, applies `shadow` and `onStoreError`, and tells the observer. */
  async acquire(policy: string, key: KeyInput, options?: AcquireOptions): Promise<AsyncLease> {
    return this.#take(parseAcquire(policy, key, options), false);
  }

  async acquireWhenFree(
    policy: string,
    key: KeyInput,
    options: AcquireWaitOptions = {},
  ): Promise<AsyncLease> {
    checkWaitOptions(options);
    leaseMsOf(policy, this.#find(policy));
    return (await this.#waiters.wait(policy, key, options)) as AsyncLease;
  }

  /** Whether `check.cost` more holders would fit. It applies `shadow`. */
  async peek(check: ParsedCheck): Promise<Decision> {
    const policy = this.#find(check.policy);
    const most = Math.max(0, countedLimit(check, policy) - check.cost);
    const reply = await this.#senderFor(check.policy, check.key)("peek", most);
    const decision =
      reply === undefined
        ? this.#fallback.peek(check, policy)
        : decide(check, policy, readHolders(reply));
    return policy.shadow ? shadowed(decision) : decision;
  }

  /** Frees all of the key's slots. @throws CressetError `store_error` under `"deny"`. */
  async reset(policy: string, key: Key): Promise<void> {
    this.#find(policy);
    const reply = await this.#senderFor(policy, key)("reset");
    this.#fallback.reset(policy, key, reply !== undefined);
    this.#waiters.wake(policy, key);
  }

  /** Call it after `setPolicy`. */
  wakePolicy(policy: string): void {
    this.#waiters.wakePolicy(policy);
  }

  /** Rejects the waiters. */
  close(): void {
    this.#isClosed = true;
    this.#waiters.close();
    this.#fallback.close();
    this.#owed.clear();
  }

  #find(name: string): ParsedPolicy {
    if (this.#isClosed) throw new CressetError("closed", "the limiter is closed.");
    return this.#host.find(name);
  }

  /** All its calls are about one lease, under an id that no other has. */
  #senderFor(policy: string, key: Key): Send {
    const { prefix, hashTag, clock } = this.#host.options;
    const { name, tag } = placeOf(prefix, hashTag, policy, key);
    const id = this.#id + (this.#callCount++).toString(36);
    return (verb, most = 0, leaseMs = 0) => {
      const argument = `${verb} ${id} ${most} ${leaseMs} ${clock ? this.#host.now() : ""}`;
      return this.#channel.run({ tag, keys: [name + leaseSuffix], argument });
    };
  }

  async #take(check: ParsedCheck, isWaiting: boolean): Promise<AsyncLease> {
    const policy = this.#find(check.policy);
    const [enforced, grip] = await this.#ask(check, policy);
    const decision = policy.shadow ? shadowed(enforced) : enforced;
    const lease = this.#hold(decision, check, grip);
    // Its waiter has been rejected meanwhile, so nobody else would release it.
    if (isWaiting && this.#isClosed) return lease.release().then(() => lease);
    if (isWaiting && !lease.allowed) {
      return lookingAgainWithin(Math.max(pollMs, this.waiting), lease);
    }
    const { observer } = this.#host;
    this.counts[decision.allowed ? "allowed" : "denied"] += 1;
    if (decision.degraded) this.counts.degraded += 1;
    observer.record(observer.countsOf(check.policy), check.key, 1, decision);
    return lease;
  }

  async #ask(check: ParsedCheck, policy: ParsedPolicy): Promise<[Decision, Grip]> {
    const leaseMs = leaseMsOf(check.policy, policy);
    const send = this.#senderFor(check.policy, check.key);
    const verb = check.limit === 0 ? "peek" : "take";
    const sentMs = this.#host.now();
    const reply = await send(verb, countedLimit(check, policy) - 1, leaseMs);
    if (reply === undefined) {
      if (verb === "take") this.#owe(send, leaseMs);
      const [decision, lease] = this.#fallback.acquire(check, policy);
      return [decision, lease ?? noSlot];
    }
    const holders = readHolders(reply);
    const hasSlot = verb === "take" && holders.reason === "ok";
    const grip = hasSlot ? this.#grip(check.policy, send, sentMs + leaseMs) : noSlot;
    return [decide(check, policy, holders), grip];
  }

  /** Redis holds the slot at least until `confirmedUntilMs`. */
  #grip(policy: string, send: Send, confirmedUntilMs: number): Grip {
    const host = this.#host;
    let untilMs = confirmedUntilMs;
    return {
      release: async () => {
        if ((await send("release")) !== undefined) return;
        this.#owe(send, Math.max(untilMs - host.now(), host.find(policy).lease ?? 0));
      },
      renew: async () => {
        const [leaseMs, sentMs] = [host.find(policy).lease, host.now()];
        if (leaseMs === undefined) return false;
        const reply = await send("renew", 0, leaseMs);
        if (reply === undefined) return this.#fallback.renews(host.now() < untilMs);
        untilMs = reply === "1" ? sentMs + leaseMs : 0;
        return reply === "1";
      },
    };
  }

  #owe(send: Send, leaseMs: number): void {
    if (!this.#isClosed) this.#owed.add(async () => (await send("release")) !== undefined, leaseMs);
  }

  #hold(decision: Decision, { policy, key }: ParsedCheck, grip: Grip): AsyncLease {
    let isHeld = decision.allowed;
    const release = async (): Promise<void> => {
      if (!isHeld) return;
      isHeld = false;
      await grip.release();
      this.#waiters.wake(policy, key);
    };
    const renew = async (): Promise<boolean> => isHeld && (await grip.renew()) && isHeld;
    return { ...decision, release, renew, [Symbol.asyncDispose]: release };
  }
}

function readHolders(reply: string): Holders {
  const [hasRoom, used = 0, retryAfterMs = 0, resetMs = 0] = reply.split(" ").map(Number);
  return { reason: hasRoom ? "ok" : "limited", used, retryAfterMs, resetMs };
}
