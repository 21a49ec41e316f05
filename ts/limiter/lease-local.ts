// The concurrency limits of a `Limiter`, in its table. zig-src/limiter/lease.zig decides.

import { randomBytes } from "node:crypto";
import { addon, type Native } from "../addon/addon.ts";
import type { Decision } from "./decision.ts";
import type { Key, KeyInput, ParsedCheck } from "./input.ts";
import type { AcquireOptions, AcquireWaitOptions, Lease } from "./lease.ts";
import {
  checkWaitOptions,
  countedLimit,
  decide,
  type Holders,
  leaseMsOf,
  lookingAgainWithin,
  parseAcquire,
} from "./lease-answer.ts";
import { type Observer, shadowed } from "./observer.ts";
import { largestWait, type ParsedPolicy } from "./policy.ts";
import { WaitQueues } from "./wait.ts";

/** What the limiter lends to its leases. */
export interface LeaseHost {
  native: Native.Limiter;
  observer: Observer;
  /** The id is the one that the core's `setPolicy` gave. @throws CressetError `unknown_policy`. */
  find(name: string): { id: number; policy: ParsedPolicy };
  /** Hands an injected clock's reading to the core. */
  tick(): void;
  /** Whether the table is in a file. */
  shared: boolean;
  maxWaiting: number | undefined;
}

/** `number` is -1 for a call that got none, which may yet be allowed: in shadow, or unlimited. */
type Seat = { number: number; untilMs: number; token: number };

/** How often a waiter looks for a slot that another user of the file has released. */
const pollMs = 25;
const reasons = ["ok", "limited", "table_full"] as const;
/** A reason's index, the holders, the wait, the time until the last expires, then a `Seat`. */
const output = new Float64Array(6);

/** Names a lease. From a random start, so that no other thread or process has the same. */
let lastToken = Number(randomBytes(8).readBigUInt64LE() >> 23n);

export class LocalLeases {
  /** Calls of `acquire`, and admitted waiters, for the limiter's `stats`. */
  readonly counts = { allowed: 0, denied: 0 };
  readonly #host: LeaseHost;
  readonly #waiters: WaitQueues;

  constructor(host: LeaseHost) {
    this.#host = host;
    const take = (check: ParsedCheck): Lease => this.#take(check, true);
    const largestCost = (name: string, limit?: number): number =>
      largestWait(host.find(name).policy, limit);
    this.#waiters = new WaitQueues({ take, largestCost, shared: host.shared }, host.maxWaiting);
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  /** Refuses a rate policy, applies `shadow`, and tells the observer. */
  acquire(policy: string, key: KeyInput, options?: AcquireOptions): Lease {
    return this.#take(parseAcquire(policy, key, options), false);
  }

  async acquireWhenFree(
    policy: string,
    key: KeyInput,
    options: AcquireWaitOptions = {},
  ): Promise<Lease> {
    checkWaitOptions(options);
    leaseMsOf(policy, this.#host.find(policy).policy);
    return (await this.#waiters.wait(policy, key, options)) as Lease;
  }

  /** Whether `check.cost` more holders would fit. It applies `shadow`. */
  peek(check: ParsedCheck): Decision {
    const { id, policy } = this.#host.find(check.policy);
    const decision = decide(check, policy, this.#count(id, check, policy));
    return policy.shadow ? shadowed(decision) : decision;
  }

  /** Frees all of the key's slots. */
  reset(policy: string, key: Key): void {
    const { id } = this.#host.find(policy);
    this.#host.tick();
    addon.resetLeases(this.#host.native, id, key);
    this.#waiters.wake(policy, key);
  }

  /** Call it after `setPolicy`. */
  wakePolicy(policy: string): void {
    this.#waiters.wakePolicy(policy);
  }

  /** Rejects the waiters. */
  close(): void {
    this.#waiters.close();
  }

  #count(id: number, check: ParsedCheck, policy: ParsedPolicy): Holders {
    const limit = countedLimit(check, policy);
    this.#host.tick();
    addon.peekLeases(this.#host.native, id, check.key, Math.max(0, limit - check.cost), output);
    return readHolders();
  }

  #take(check: ParsedCheck, isWaiting: boolean): Lease {
    const { native, observer } = this.#host;
    const { id, policy } = this.#host.find(check.policy);
    const leaseMs = leaseMsOf(check.policy, policy);
    const token = ++lastToken % 2 ** 42;
    if (check.limit === 0) {
      this.#count(id, check, policy);
    } else {
      this.#host.tick();
      const limit = countedLimit(check, policy);
      addon.acquireLease(native, id, check.key, limit, leaseMs, token, output);
    }
    const seat = { number: output[4] as number, untilMs: output[5] as number, token };
    const enforced = decide(check, policy, readHolders());
    const decision = policy.shadow ? shadowed(enforced) : enforced;
    if (!isWaiting || decision.allowed) {
      this.counts[decision.allowed ? "allowed" : "denied"] += 1;
      observer.record(observer.countsOf(check.policy), check.key, 1, decision);
    } else if (this.#host.shared) {
      lookingAgainWithin(pollMs, decision);
    }
    return this.#hold(decision, check, seat);
  }

  #hold(decision: Decision, { policy, key }: ParsedCheck, seat: Seat): Lease {
    const host = this.#host;
    const { native } = host;
    const lease = decision as Lease;
    let isHeld = decision.allowed;
    lease.release = () => {
      if (isHeld && seat.number >= 0 && !native.closed) {
        host.tick();
        const { id } = host.find(policy);
        addon.releaseLease(native, id, key, seat.number, seat.untilMs, seat.token);
        isHeld = false;
        this.#waiters.wake(policy, key);
      }
      isHeld = false;
    };
    lease.renew = () => {
      if (!isHeld || native.closed) return false;
      if (seat.number < 0) return true;
      const { id, policy: current } = host.find(policy);
      if (current.lease === undefined) return false;
      host.tick();
      const { number, untilMs, token } = seat;
      const nextMs = addon.renewLease(native, id, key, number, untilMs, token, current.lease);
      seat.untilMs = nextMs ?? untilMs;
      return nextMs !== null;
    };
    lease[Symbol.dispose] = lease.release;
    return lease;
  }
}

function readHolders(): Holders {
  return {
    reason: reasons[output[0] as 0 | 1 | 2],
    used: output[1] as number,
    retryAfterMs: output[2] as number,
    resetMs: output[3] as number,
  };
}
