// Callers that wait for quota: first in, first out for each policy and key. Only the head of a
// queue asks the store, so a queue has one timer however long it is.

import { CressetError } from "../error.ts";
import { checkOptionNames } from "../options.ts";
import { checkWhole, refusal } from "../refusal.ts";
import type { Decision } from "./decision.ts";
import { type Key, type KeyInput, type OwnLimit, type ParsedCheck, parseCheck } from "./input.ts";

export interface WaitOptions {
  /** 1 by default. */
  cost?: number | undefined;
  /** Takes the place of the policy's limit for this call. */
  limit?: OwnLimit;
  /** Gives up the place, uncharged. `wait` then rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
}

export interface WaitStore {
  /** Charges if it can. A denial must start no block and must not be counted. */
  take(check: ParsedCheck): Decision | Promise<Decision>;
  /** As `largestWait` gives it. @throws CressetError `unknown_policy`. */
  largestCost(policy: string, limit: number | undefined): number;
  /** Whether others can free quota without a call to `wake`. */
  shared: boolean;
  /** Whether asking is a load on a server, so that many queues must take turns to look. */
  remote?: boolean;
}

interface Waiter {
  check: ParsedCheck;
  signal: AbortSignal | undefined;
  queue: Queue;
  resolve(decision: Decision): void;
  reject(reason: unknown): void;
}

class Queue {
  readonly waiters = new Set<Waiter>();
  /** A set's iterator sees later additions and skips deletions, so this finds each next head. */
  readonly order = this.waiters.values();
  head: Waiter | undefined;
  timer: NodeJS.Timeout | undefined;
  /** While the store's answer is awaited: whether a wake-up has come meanwhile. */
  asking: { woken: boolean } | undefined;

  constructor(readonly name: string) {}
}

/** Over all the queues of a limiter. */
const waitersMax = 1_000_000;
/** setTimeout turns a longer delay into 1 ms. */
const sleepMaxMs = 2 ** 31 - 1;
/** How often a queue looks for quota that others have freed. */
const pollMs = 1000;
/** Between two such looks at a remote store, over all the queues. */
const pollGapMs = 1;

export class WaitQueues {
  readonly #store: WaitStore;
  readonly #maxWaiting: number;
  readonly #queues = new Map<string, Queue>();
  /** One listener serves all the waiters of a signal: Node warns of a leak from the eleventh. */
  readonly #bySignal = new Map<AbortSignal, Set<Waiter>>();
  #size = 0;
  #lastPollAtMs = 0;

  constructor(store: WaitStore, maxWaiting = 10_000) {
    this.#store = store;
    this.#maxWaiting = checkWhole(maxWaiting, 1, waitersMax, "invalid_option", "maxWaiting");
  }

  get size(): number {
    return this.#size;
  }

  /** Bad input rejects too. */
  wait(policy: string, key: KeyInput, options: WaitOptions = {}): Promise<Decision> {
    return new Promise((resolve, reject) => {
      checkOptionNames(options, { cost: true, limit: true, signal: true }, "wait");
      const { cost, limit, signal } = options;
      if (signal !== undefined && typeof signal?.addEventListener !== "function") {
        throw refusal("invalid_option", "signal", "an AbortSignal", signal);
      }
      const check = parseCheck(policy, key, { cost, limit });
      const largest = this.#store.largestCost(policy, check.limit);
      if (check.cost > largest || largest === 0) throw impossibleCost(check, largest);
      if (signal?.aborted) throw signal.reason;
      this.#enter({ check, signal, queue: this.#queueWithRoom(check), resolve, reject });
    });
  }

  /** Call it when the key may have gained quota. */
  wake(policy: string, key: Key): void {
    const queue = this.#size === 0 ? undefined : this.#queues.get(queueName(policy, key));
    if (queue !== undefined) this.#serve(queue);
  }

  wakePolicy(policy: string): void {
    for (const queue of this.#queues.values()) {
      if (queue.head?.check.policy === policy) this.#serve(queue);
    }
  }

  close(): void {
    for (const { waiters } of this.#queues.values()) {
      const error = new CressetError("closed", "the limiter was closed while this call waited.");
      for (const waiter of waiters) this.#leave(waiter).reject(error);
    }
  }

  #queueWithRoom({ policy, key }: ParsedCheck): Queue {
    const name = queueName(policy, key);
    const queue = this.#queues.get(name) ?? new Queue(name);
    if (queue.waiters.size >= this.#maxWaiting) {
      const message = `policy "${policy}": maxWaiting (${this.#maxWaiting}) wait for this key.`;
      throw new CressetError("queue_full", message);
    }
    if (this.#size >= waitersMax) {
      throw new CressetError("queue_full", `${waitersMax} calls, the most, wait on this limiter.`);
    }
    return queue;
  }

  #enter(waiter: Waiter): void {
    const { queue, signal } = waiter;
    queue.waiters.add(waiter);
    this.#size += 1;
    if (signal !== undefined) {
      this.#bySignal.set(signal, (this.#bySignal.get(signal) ?? new Set()).add(waiter));
      signal.addEventListener("abort", this.#onAbort);
    }
    if (queue.head !== undefined) return;
    queue.head = queue.order.next().value;
    this.#queues.set(queue.name, queue);
    this.#serve(queue);
  }

  #leave(waiter: Waiter): Waiter {
    const { queue, signal } = waiter;
    if (!queue.waiters.delete(waiter)) return waiter;
    this.#size -= 1;
    if (signal !== undefined) this.#stopListening(signal, waiter);
    if (queue.head !== waiter) return waiter;
    clearTimeout(queue.timer);
    queue.head = queue.order.next().value;
    if (queue.head === undefined) this.#queues.delete(queue.name);
    return waiter;
  }

  #stopListening(signal: AbortSignal, waiter: Waiter): void {
    const listening = this.#bySignal.get(signal);
    listening?.delete(waiter);
    if (listening?.size !== 0) return;
    this.#bySignal.delete(signal);
    signal.removeEventListener("abort", this.#onAbort);
  }

  readonly #onAbort = (event: Event): void => {
    const signal = event.target as AbortSignal;
    for (const waiter of this.#bySignal.get(signal) ?? []) {
      // A head may be in the middle of being charged, so `serve` decides its fate.
      if (waiter === waiter.queue.head) this.#serve(waiter.queue);
      else this.#leave(waiter).reject(signal.reason);
    }
  };

  /** Lets heads through until one must wait. */
  #serve(queue: Queue): void {
    if (queue.asking !== undefined) {
      queue.asking.woken = true;
      return;
    }
    clearTimeout(queue.timer);
    while (queue.head !== undefined) {
      const waiter = queue.head;
      try {
        if (waiter.signal?.aborted) throw waiter.signal.reason;
        const answer = this.#store.take(waiter.check);
        if (answer instanceof Promise) return void this.#await(waiter, answer);
        if (!this.#answer(waiter, answer)) return;
      } catch (error) {
        this.#leave(waiter).reject(error);
      }
    }
  }

  async #await(waiter: Waiter, answer: Promise<Decision>): Promise<void> {
    const { queue } = waiter;
    const asking = { woken: false };
    queue.asking = asking;
    try {
      this.#answer(waiter, await answer);
    } catch (error) {
      this.#leave(waiter).reject(error);
    }
    queue.asking = undefined;
    if (asking.woken || queue.head !== waiter) this.#serve(queue);
  }

  /** Returns whether the waiter has left. Otherwise the queue's timer is set. */
  #answer(waiter: Waiter, decision: Decision): boolean {
    const { queue, check } = waiter;
    if (decision.allowed) this.#leave(waiter).resolve(decision);
    if (decision.reason === "cost_exceeds_limit") throw impossibleCost(check, decision.limit);
    if (queue.head !== waiter) return true;
    queue.timer = setTimeout(() => this.#serve(queue), this.#sleepMs(decision));
    return false;
  }

  #sleepMs({ reason, retryAfterMs }: Decision): number {
    const { shared, remote } = this.#store;
    if (!remote) return Math.min(retryAfterMs, shared ? pollMs : sleepMaxMs);
    const nowMs = performance.now();
    // The turns of queues that have since left are not waited for.
    const roundMs = pollMs + (this.#queues.size - 1) * pollGapMs;
    const turnMs = Math.min(this.#lastPollAtMs + pollGapMs - nowMs, roundMs);
    const sleepMs = Math.max(pollMs, Math.floor(turnMs));
    if (retryAfterMs <= sleepMs && reason !== "store_error") return retryAfterMs;
    this.#lastPollAtMs = nowMs + Math.max(pollMs, turnMs);
    return sleepMs;
  }
}

function impossibleCost({ policy, cost }: ParsedCheck, largest: number): Error {
  const [code, subject] = ["cost_exceeds_limit", `policy "${policy}"`] as const;
  if (largest === 0) return new CressetError(code, `${subject}: this call's limit is "closed".`);
  return refusal(code, subject, `a cost of ${largest} or less`, cost);
}

/** No policy's name has a space. */
function queueName(policy: string, key: Key): string {
  const text = typeof key === "object" ? Buffer.from(key).toString("latin1") : key;
  return `${policy} ${typeof key} ${text}`;
}
