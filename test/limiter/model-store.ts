// The counts of the rate policies, each enforced: exact, slow, and without a bound on memory.

import {
  Account,
  type Check,
  haveSameWindow,
  type ModelPolicy,
  Terms,
  type Verdict,
} from "./model-account.ts";
import { absent, type Charge, most } from "./model-counts.ts";

/** An entry of a chain, judged by the `total` that the chain has asked of its key so far. */
type Judged = { check: Check; total: number; reason: string };

export class Store {
  readonly policies: Record<string, ModelPolicy>;
  now = 0n;
  /** Each as it was last written, with the terms that wrote it. */
  #accounts = new Map<string, Account>();
  /** The reservations made since each key's last reset. */
  #charges = new Map<string, Charge[]>();

  constructor(policies: Record<string, ModelPolicy>) {
    this.policies = { ...policies };
  }

  peek(check: Check): Verdict {
    return this.#get(check).peek(check.cost);
  }

  /**
   * A count may be forgotten once the limit that wrote it has refilled it. Where this check's lower
   * limit still finds some of it, a peek may rightly give this answer too.
   */
  peekIfForgotten(check: Check): Verdict | undefined {
    const written = this.#accounts.get(id(check));
    if (written === undefined || written.at(this.now).load > 0n) return undefined;
    const account = this.#get(check);
    return account.load > 0n ? account.at(this.now, absent(this.now)).peek(check.cost) : undefined;
  }

  lastWritten(check: Check): Account | undefined {
    return this.#accounts.get(id(check));
  }

  check(check: Check): Verdict {
    const [account, { cost }] = [this.#get(check), check];
    const reason = account.reason(cost);
    const after = reason === "ok" ? account.charged(cost) : account.denied(reason, cost);
    return this.#set(check, after).verdict(reason, cost);
  }

  checkAll(checks: Check[]): Verdict[] {
    return this.#chain(checks, (judged) => judged.filter(({ reason }) => reason === "limited"));
  }

  /** One chain of a batch, where only the first failure is blamed and penalised. */
  checkChain(checks: Check[]): Verdict[] {
    const verdicts = this.#chain(checks, (judged) => [
      judged.find(({ reason }) => reason !== "ok"),
    ]);
    const failure = verdicts.find(({ allowed }) => !allowed);
    const blameless = { allowed: true, reason: "ok", retryAfterMs: 0 };
    return verdicts.map((verdict) =>
      verdict === failure ? verdict : { ...verdict, ...blameless },
    );
  }

  /** Gives the function that settles a check, just charged, at its actual cost. */
  hold(check: Check, { used }: Verdict): (actualCost: number) => void {
    const charge = { ...this.#chargeOf(check), ahead: most(0n, BigInt(used - 1 - check.cost)) };
    this.#charges.set(id(check), [...(this.#charges.get(id(check)) ?? []), charge]);
    return (actualCost) => {
      const excess = actualCost - check.cost;
      if (excess > 0) this.#set(check, this.#get(check).charged(excess));
      else this.#refund(check, BigInt(-excess), charge);
    };
  }

  refund(check: Check): void {
    this.#refund(check, BigInt(check.cost), this.#chargeOf(check));
  }

  block(check: Check, durationMs: number): void {
    this.#set(check, this.#get(check).blocked(durationMs));
  }

  reset(check: Check): void {
    this.#accounts.delete(id(check));
    for (const charge of this.#charges.get(id(check)) ?? []) charge.ahead = 0n;
    this.#charges.delete(id(check));
  }

  /** The time before the change counts by the limit that wrote each count. */
  setPolicy(name: string, policy: ModelPolicy): void {
    for (const [key, account] of this.#accounts) {
      if (!key.startsWith(`${name}/`)) continue;
      const { own, policy: old } = account.terms;
      const keepsRate = own !== undefined || policy.limit === old.limit;
      const isUntouched = keepsRate && haveSameWindow(old, policy);
      this.#accounts.set(key, (isUntouched ? account : account.at(this.now)).under(policy));
    }
    this.policies[name] = policy;
  }

  #chain(checks: Check[], toPenalise: (judged: Judged[]) => Judged[]): Verdict[] {
    const judged = this.#judge(checks);
    if (judged.every(({ reason }) => reason === "ok")) return checks.map((one) => this.check(one));
    // Every entry is judged before any is penalised.
    const seen = judged.map(({ check, total }) => this.peek({ ...check, cost: total }));
    const penalised = toPenalise(judged);
    return judged.map((entry, index) =>
      penalised.includes(entry) ? this.#refuse(entry) : seen[index],
    );
  }

  #judge(checks: Check[]): Judged[] {
    const totals = new Map<string, number>();
    return checks.map((check) => {
      const total = (totals.get(id(check)) ?? 0) + check.cost;
      totals.set(id(check), total);
      return { check, total, reason: this.#get(check).reason(total) };
    });
  }

  /** An earlier entry of the chain may have had the key blocked meanwhile. */
  #refuse({ check, total }: Judged): Verdict {
    const reason = this.#get(check).reason(total);
    return this.#set(check, this.#get(check).denied(reason, check.cost)).verdict(reason, total);
  }

  #refund(check: Check, amount: bigint, charge: Charge): void {
    const before = this.#get(check);
    if (amount === 0n || before.load === 0n) return;
    const after = before.refunded(amount, charge);
    this.#accounts.set(id(check), after);
    const { window } = before.terms.rule;
    const units = (before.load - after.load + window - 1n) / window;
    for (const each of this.#charges.get(id(check)) ?? [])
      each.ahead = most(0n, each.ahead - units);
  }

  #chargeOf(check: Check): Charge {
    return { cost: BigInt(check.cost), at: this.now, ahead: 0n };
  }

  #get(check: Check): Account {
    const terms = new Terms(this.policies[check.policy], check.limit);
    return this.#accounts.get(id(check))?.by(terms).at(this.now) ?? new Account(terms, this.now);
  }

  /** A call that adds nothing leaves the count as it was written. */
  #set(check: Check, account: Account): Account {
    const written = this.#accounts.get(id(check));
    const isKept = written !== undefined && account.load === this.#get(check).load;
    this.#accounts.set(
      id(check),
      isKept ? written.by(written.terms, account.blockedUntil) : account,
    );
    return account;
  }
}

export function id({ policy, key }: Pick<Check, "policy" | "key">): string {
  return `${policy}/${key}`;
}
