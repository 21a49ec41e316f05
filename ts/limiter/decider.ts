// The local limiter's calls with all that they may carry: own limits, shadow policies and a hook.

import type { Denial } from "./batch.ts";
import { type ChainStep, chainsOf, decideChain } from "./chain.ts";
import type { CombinedDecision, Decision } from "./decision.ts";
import type { ParsedCheck } from "./input.ts";
import { readDenials } from "./numbers.ts";
import { type Observer, shadowed } from "./observer.ts";
import type { PackedChecks } from "./packed.ts";
import type { Ticket } from "./reservation.ts";
import type { Installed, Table } from "./table.ts";

/** Charges all of the checks or none. `indexes` are their places in the caller's list. */
type Charge = (checks: ParsedCheck[], indexes: number[]) => Decision[];

export class Decider {
  readonly #table: Table;
  readonly #observer: Observer;

  constructor(table: Table, observer: Observer) {
    this.#table = table;
    this.#observer = observer;
  }

  decide(verb: "check" | "peek" | "take", check: ParsedCheck): Decision {
    const { policy, counts } = this.#table.findRate(check.policy);
    const enforced = this.#table.ask(verb, check);
    const decision = policy.shadow ? shadowed(enforced) : enforced;
    if (verb === "peek" || (verb === "take" && !decision.allowed)) return decision;
    return this.#observer.record(counts, check.key, check.cost, decision);
  }

  checkAll(checks: ParsedCheck[]): CombinedDecision {
    return this.#chain(checks, (links) => this.#table.checkAll(links));
  }

  reserve(check: ParsedCheck): { decision: Decision; ticket: Ticket } {
    const { policy, counts } = this.#table.findRate(check.policy);
    const { decisions, tickets } = this.#table.reserve([check]);
    const enforced = decisions[0] as Decision;
    const decision = policy.shadow ? shadowed(enforced) : enforced;
    this.#observer.record(counts, check.key, check.cost, decision);
    return { decision, ticket: tickets[0] as Ticket };
  }

  /** The tickets are in the order of the checks. */
  reserveAll(checks: ParsedCheck[]): { decision: CombinedDecision; tickets: Ticket[] } {
    const tickets: Ticket[] = [];
    const decision = this.#chain(checks, (links, indexes) => {
      const held = this.#table.reserve(links);
      for (const [at, index] of indexes.entries()) tickets[index] = held.tickets[at] as Ticket;
      return held.decisions;
    });
    return { decision, tickets };
  }

  checkBatch(checks: PackedChecks): Denial[] {
    const table = this.#table;
    let isPlain = true;
    table.tick();
    const totals = checks.finish((policy) => {
      const installed = table.findRate(policy);
      isPlain &&= installed.isPlain;
      return table.idOf(installed);
    });
    if (!isPlain) return this.#checkChains(checks);
    const denials = readDenials(checks.output, table.checkBatch(checks));
    for (const [policy, { count }] of totals) table.find(policy).counts.allowed += count;
    this.#countDenials(checks, denials);
    return denials;
  }

  /** Without a decision for each check, which would cost more than the checks do. */
  #countDenials(checks: PackedChecks, denials: Denial[]): void {
    for (const { index, reason } of denials) {
      if (reason === "linked_check_failed") continue;
      const { counts } = this.#table.find(checks.policyAt(index));
      counts.allowed -= 1;
      counts.denied += 1;
      const { denied } = this.#observer;
      if (denied.wantsNext()) denied.add(counts.policy, checks.keyAt(index));
    }
  }

  #checkChains(checks: PackedChecks): Denial[] {
    const table = this.#table;
    const charge: Charge = (links) =>
      links.length === 1 ? [table.ask("check", links[0] as ParsedCheck)] : table.checkLinked(links);
    return chainsOf(checks.unpack()).flatMap(({ start, links }) => {
      const isShadow = links.map(({ policy }) => table.find(policy).policy.shadow);
      const { allowed, decisions } = this.#chain(links, charge);
      if (allowed) return [];
      return decisions.flatMap(({ reason, retryAfterMs }, at): Denial[] => {
        if (isShadow[at]) return [];
        const blamed = reason === "ok" ? "linked_check_failed" : reason;
        return [{ index: start + at, reason: blamed, retryAfterMs }];
      });
    });
  }

  #chain(checks: ParsedCheck[], charge: Charge): CombinedDecision {
    const table = this.#table;
    const installed = checks.map(({ policy }) => table.findRate(policy));
    const steps = decideChain(checks, (policy) => table.find(policy).policy.shadow === true);
    let step = steps.next();
    while (!step.done) step = steps.next(this.#answer(step.value, checks, charge));
    // Last, since a hook may call the limiter.
    for (const [index, decision] of step.value.decisions.entries()) {
      const { key, cost } = checks[index] as ParsedCheck;
      this.#observer.record((installed[index] as Installed).counts, key, cost, decision);
    }
    return step.value;
  }

  #answer({ verb, indexes }: ChainStep, checks: ParsedCheck[], charge: Charge): Decision[] {
    const links = indexes.map((index) => checks[index] as ParsedCheck);
    if (verb === "chain") return charge(links, indexes);
    if (verb === "peek") return links.map((link) => this.#table.ask("peek", link));
    return links.flatMap((link, at) => charge([link], [indexes[at] as number]));
  }
}
