// What is said to the script of lua-program.ts, and what it answers.
//
// An argument is "<verb> <injected time, if any>", then for each key ";<amounts>/<rule>".
// A decision is "<reason> <remaining> <used> <reset>", and if it has a wait, " <retry> <steady>".
// A plain check is said in numbers, and may be answered by one: see lua-shortcut.ts.
// A chain's reply is its time, then ";<decision>" for each key, with "/<id> <total>" of its tally
// if a reservation needs that.

import type { Decision, Reason } from "../limiter/decision.ts";
import type { ParsedCheck } from "../limiter/input.ts";
import { type Ticket, ticketOf } from "../limiter/reservation.ts";
import type { Argument, Operation, Reply } from "./channel.ts";
import type { Clock } from "./clock.ts";
import type { Place } from "./key-name.ts";
import { tallySuffix } from "./lua-tally.ts";
import { hasSameLimit, type Limited, type Rule } from "./rule.ts";

export type Verb =
  "check" | "take" | "peek" | "block" | "reset" | "all" | "chain" | "reserve" | "settle";

/** A check as `forStore` gives it, ready to send. The `cost` of a block is its duration. */
export interface Entry extends ParsedCheck, Place, Limited {
  rule: Rule;
  /** The rule's, under this check's limit. */
  burst: number;
  /** For `settle`: the true cost, and the reservation's ticket. */
  actualCost?: number;
  ticket?: Ticket | undefined;
}

/** The calls that may touch a key's tally. A script must be told of every key that it uses. */
const tallied: Verb[] = ["reserve", "settle", "reset"];

const reasons: Reason[] = ["ok", "limited", "blocked", "cost_exceeds_limit"];

export function isShadow({ rule }: Entry): boolean {
  return rule.policy.shadow === true;
}

/** `entries` must not be empty. */
export function operationOf(
  verb: Verb,
  entries: Entry[],
  clock: Clock,
  nowMs: number,
): Operation<Argument> {
  const first = entries[0] as Entry;
  if (verb === "check" && first.cost > 0 && !first.rule.hasFormers) {
    const variant = first.rule.policy.burst === undefined ? first.limit : undefined;
    const limit = variant === undefined ? first.limit : undefined;
    const argument = plainArgument(first, { limit, isUnlimited: first.isUnlimited }, clock, nowMs);
    return { tag: first.tag, keys: [first.name], argument, variant };
  }
  let argument = clock.isInjected ? `${verb} ${nowMs}` : `${verb} `;
  for (const entry of entries) {
    argument += `;${amountsOf(entry)}/${entry.rule.numbers(entry, clock, nowMs).join(" ")}`;
  }
  const keys = entries.map(({ name }) => name);
  if (tallied.includes(verb)) for (const { name } of entries) keys.push(name + tallySuffix);
  return { tag: first.tag, keys, argument };
}

let latest: { rule: Rule; own: Limited; argument: number[] } | undefined;

/** A channel makes one run of operations that have the very same array. */
function plainArgument({ rule, cost }: Entry, own: Limited, clock: Clock, nowMs: number): number[] {
  const timeMs = clock.isInjected ? nowMs : -1;
  const known =
    latest?.rule === rule && hasSameLimit(latest.own, own) ? latest.argument : undefined;
  const isSame = known?.[0] === cost && known[1] === timeMs;
  if (isSame && rule.policy.calendar === undefined) return known;
  const argument = [cost, timeMs, ...rule.numbers(own, clock, nowMs)];
  if (isSame && known.at(-1) === argument.at(-1)) return known;
  latest = { rule, own, argument };
  return argument;
}

function amountsOf({ cost, actualCost, ticket }: Entry): string {
  if (actualCost === undefined) return `${cost}`;
  const { atMs = "", mark, ahead } = ticket ?? {};
  const amounts = `${cost} ${actualCost} ${atMs}`;
  return mark === undefined ? amounts : `${amounts} ${ahead} ${mark.id} ${mark.total}`;
}

export function readDecision(reply: Reply, { burst }: Entry): Decision {
  if (typeof reply === "string" && reply.includes(" ")) return readText(reply, burst);
  const resetMs = Math.floor(Number(reply) / (burst + 1));
  const used = Number(reply) - resetMs * (burst + 1);
  const remaining = burst - used;
  return { allowed: true, reason: "ok", limit: burst, remaining, retryAfterMs: 0, resetMs, used };
}

function readText(text: string, burst: number): Decision {
  const numbers = readNumbers(text);
  const reason = reasons[numbers[0]] as Reason;
  return {
    allowed: reason === "ok",
    reason,
    limit: burst,
    remaining: numbers[1],
    retryAfterMs: reason === "cost_exceeds_limit" ? Infinity : numbers[4],
    resetMs: numbers[3],
    used: numbers[2],
  };
}

/** For how long time changes nothing in a denial but its waits. 0 for other decisions. */
export function readSteadyMs(text: string): number {
  return readNumbers(text)[5];
}

type Numbers = [number, number, number, number, number, number];

/** Those that a decision leaves out are 0. `split` and `Number` take several times as long. */
function readNumbers(text: string): Numbers {
  const numbers: Numbers = [0, 0, 0, 0, 0, 0];
  for (let at = 0, field = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 0x30;
    if (digit < 0) field++;
    else numbers[field] = (numbers[field] as number) * 10 + digit;
  }
  return numbers;
}

export function readChain(
  text: string,
  entries: Entry[],
): { decisions: Decision[]; tickets: Ticket[] } {
  const [time, ...texts] = text.split(";");
  const decisions: Decision[] = [];
  const tickets = entries.map((entry, index) => {
    const [verdict = "", reading] = (texts[index] as string).split("/");
    const decision = readDecision(verdict, entry);
    decisions.push(decision);
    return ticketOf(decision, entry, Number(time), readMark(reading));
  });
  return { decisions, tickets };
}

function readMark(text: string | undefined): Ticket["mark"] {
  if (text === undefined) return undefined;
  const [id, total] = readNumbers(text);
  return { id, total };
}
