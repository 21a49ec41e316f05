// Puts a request's checks to the limiter: slots and rates together, all or nothing.

import { combine, type Decision } from "../limiter/decision.ts";
import type { CallOptions, Key } from "../limiter/input.ts";
import type { CombinedReservation } from "../limiter/reservation.ts";
import { refusal } from "../refusal.ts";
import type { HttpLimiter, Outcome, RequestCheck } from "./check.ts";
import { after, type Eventual, recover } from "./eventual.ts";
import { Slots } from "./slots.ts";

export interface Charge extends Outcome {
  /** The charge, if the response may cancel it. */
  held?: CombinedReservation<unknown> | undefined;
  /** Only for a request that is allowed. They are renewed until someone releases them. */
  slots?: Slots;
}

/** `HttpLimiter` does not ask for this form, so that a stand-in without it still fits. */
type TakesOptions = { check(policy: string, key: Key, options: CallOptions): Eventual<Decision> };

export class Charger {
  readonly #limiter: HttpLimiter;
  readonly #reserves: boolean;
  readonly #report: (thrown: unknown) => void;

  constructor(limiter: HttpLimiter, reserves: boolean, report: (thrown: unknown) => void) {
    this.#limiter = limiter;
    this.#reserves = reserves;
    this.#report = report;
  }

  charge(checks: RequestCheck[]): Eventual<Charge> {
    for (const check of checks) {
      if (this.#needsSlot(check)) return this.#chargeWithSlots(checks);
    }
    return this.#chargeRates(checks);
  }

  #needsSlot({ policy }: RequestCheck): boolean {
    return this.#limiter.getPolicy(policy).concurrency !== undefined;
  }

  #chargeRates(checks: RequestCheck[]): Eventual<Charge> {
    const limiter = this.#limiter;
    if (this.#reserves) {
      return after(limiter.reserveAll(checks), (held) => {
        return { checks, decisions: held.decisions, decision: held, held };
      });
    }
    if (checks.length > 1) {
      return after(limiter.checkAll(checks), (decision) => {
        return { checks, decisions: decision.decisions, decision };
      });
    }
    const { policy, key, cost, limit } = checks[0] as RequestCheck;
    const answer =
      limit === undefined
        ? limiter.check(policy, key, cost)
        : (limiter as unknown as TakesOptions).check(policy, key, { cost, limit });
    return after(answer, (decision) => ({ checks, decisions: [decision], decision }));
  }

  /** Slots come first, since one can be given back without a trace and a charge cannot. */
  #chargeWithSlots(checks: RequestCheck[]): Eventual<Charge> {
    const slots = new Slots(this.#report);
    const decided = new Map<RequestCheck, Decision>();
    const wanted = checks.filter((check) => this.#needsSlot(check));
    const rates = checks.filter((check) => !wanted.includes(check));
    const finish = (charge: Partial<Charge>): Charge => {
      const outcome = this.#outcomeOf(checks, decided);
      if (outcome.decision.allowed) return { ...charge, ...outcome, slots };
      slots.release();
      return { ...charge, ...outcome };
    };
    const chargeRest = (hasSlots: boolean): Eventual<Charge> => {
      if (!hasSlots || rates.length === 0) return finish({ isBusy: !hasSlots });
      return after(this.#chargeRates(rates), ({ decisions, held }) => {
        for (const [at, check] of rates.entries()) decided.set(check, decisions[at] as Decision);
        return finish({ held });
      });
    };
    return recover(
      () => after(this.#acquire(wanted, slots, decided), chargeRest),
      (thrown) => {
        slots.release();
        throw thrown;
      },
    );
  }

  /** One at a time, up to the first denial. Returns whether there was none. */
  #acquire(
    wanted: RequestCheck[],
    slots: Slots,
    decided: Map<RequestCheck, Decision>,
  ): Eventual<boolean> {
    const limiter = this.#limiter;
    const check = wanted[decided.size];
    if (check === undefined) return true;
    if (limiter.acquire === undefined) {
      throw refusal("invalid_option", "limiter", "a Limiter or a RedisLimiter", limiter);
    }
    const { policy, key, limit } = check;
    const leaseMs = limiter.getPolicy(policy).lease as number;
    return after(limiter.acquire(policy, key, { limit }), (lease) => {
      decided.set(check, lease);
      if (!lease.allowed) return false;
      slots.add(lease, leaseMs);
      return this.#acquire(wanted, slots, decided);
    });
  }

  #outcomeOf(all: RequestCheck[], decided: Map<RequestCheck, Decision>): Outcome {
    const checks = all.filter((check) => decided.has(check));
    const decisionOf = (check: RequestCheck): Decision => decided.get(check) as Decision;
    const decisions = checks.map(decisionOf);
    if (all.length === 1) return { checks, decisions, decision: decisions[0] as Decision };
    const enforced = checks.filter(({ policy }) => !this.#limiter.getPolicy(policy).shadow);
    const hardest = combine(enforced.length > 0 ? enforced.map(decisionOf) : decisions);
    return { checks, decisions, decision: Object.assign(hardest, { decisions }) };
  }
}
