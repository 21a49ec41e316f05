// What one request spends: units of its client's quota, and memory.

import type { Reservation } from "../limiter/reservation.ts";
import type { Exchange } from "./exchange.ts";
import type { Caller, Limits } from "./limits/limits.ts";
import type { LoadMeter } from "./load-meter.ts";
import type { RequestMemory } from "./memory.ts";

/** What the accounts of one server share. */
export interface Resources {
  limits: Limits | undefined;
  memory: RequestMemory;
  loads: LoadMeter;
}

export class Account {
  readonly #resources: Resources;
  readonly #exchange: Exchange;
  readonly #client: string;
  /** Undefined for a client without a quota. */
  readonly #payer: Caller | undefined;
  /** The latest charge, to which work that is only known afterwards can be added. */
  #latest: { reservation: Reservation<unknown> | undefined; units: number } | undefined;

  constructor(resources: Resources, exchange: Exchange, client: string, caller?: Caller) {
    this.#resources = resources;
    this.#exchange = exchange;
    this.#client = client;
    this.#payer = caller?.isUnlimited === false ? caller : undefined;
  }

  /**
   * Brings the request's charge up to `cost`.
   *
   * @throws Denial 429, or 503 if the store cannot count.
   */
  async pay(cost: number): Promise<void> {
    const { facts, outgoing } = this.#exchange;
    const total = Math.ceil(cost);
    if (total <= facts.cost) return;
    const reservation =
      this.#payer &&
      (await this.#resources.limits?.charge(this.#payer, total, facts.cost, outgoing));
    this.#latest = { reservation, units: total - facts.cost };
    facts.cost = total;
  }

  /** Adds `cost` to the request's charge, and throws as `pay` does. */
  payMore(cost: number): Promise<void> {
    return this.pay(this.#exchange.facts.cost + cost);
  }

  /**
   * Claims `bytes` more, until the response ends. It may wait for them.
   *
   * @throws ApiError 503.
   */
  hold(bytes: number): Promise<void> {
    return this.#resources.memory.holdLarge(this.#exchange, this.#client, Math.ceil(bytes));
  }

  /**
   * Runs what may load, hash or advance states, and then charges for that, even past the quota. A
   * client's calls take turns, or it could order any number of loads before it had paid for one.
   * `isHead` skips the turn, since all who ask for the head share one load.
   */
  async load<Result>(
    acquire: (signal: AbortSignal) => Promise<Result>,
    { isHead = false } = {},
  ): Promise<Result> {
    const { loads } = this.#resources;
    const { facts, signal, stopSignal } = this.#exchange;
    if (this.#payer === undefined) return acquire(signal);
    const turn = isHead ? undefined : await loads.takeTurn(this.#client);
    let units = 0;
    try {
      signal.throwIfAborted();
      // The quota that let this request in may have been spent since.
      if (turn?.followsLoad) await this.pay(facts.cost + 1);
      // Not the client's signal: a load goes on when its client leaves, and must still be paid.
      return await loads.measure(
        () => acquire(stopSignal),
        (measured) => (units = measured),
      );
    } finally {
      await this.#owe(units).finally(() => turn?.end(units > 0));
    }
  }

  async #owe(cost: number): Promise<void> {
    const { facts } = this.#exchange;
    const excess = cost - facts.cost;
    if (excess <= 0) return;
    facts.cost = cost;
    await this.#latest?.reservation?.commit(this.#latest.units + excess);
  }
}
