// What is said to the script of lua-program.ts, and what it answers.
//
// An argument is "<verb> <injected time, if any>", then for each key ";<amounts>/<rule>".
// A decision is "<reason> <remaining> <used> <reset>", and if it has a wait, " <retry> <steady>".
// A chain's reply is its time, then ";<decision>" for each key, with "/<id> <total>" of its tally
// if a reservation needs that.

import type { Decision, Reason } from "../limiter/decision.ts";
import type { ParsedCheck } from "../limiter/input.ts";
import { type Ticket, ticketOf } from "../limiter/reservation.ts";
import type { Operation } from "./channel.ts";
import type { Place } from "./key-name.ts";
import { tallySuffix } from "./lua-tally.ts";
import type { Rule } from "./rule.ts";

export type Verb =
  "check" | "take" | "peek" | "block" | "reset" | "all" | "chain" | "reserve" | "settle";

/** A check with all that is needed to send it. The `cost` of a block is its duration. */
export interface Entry extends ParsedCheck, Place {
  rule: Rule;
  /** For `settle`: the true cost, and the reservation's tickets with this check's place in them. */
  actualCost?: number;
  tickets?: Ticket[];
  index?: number;
}

/** The calls that may touch a key's tally. A script must be told of every key that it uses. */
const tallied: Verb[] = ["reserve", "settle", "reset"];

const reasons: Reason[] = ["ok", "limited", "blocked", "cost_exceeds_limit"];

/** `entries` must not be empty. */
export function operationOf(
  verb: Verb,
  entries: Entry[],
  nowMs: number,
  isClockInjected: boolean,
): Operation {
  const first = entries[0] as Entry;
  if (verb === "check" && !isClockInjected) {
    return { tag: first.tag, keys: [first.name], argument: checkArgument(first, nowMs) };
  }
  const argument = argumentOf(verb, entries, nowMs, isClockInjected);
  const keys = entries.map(({ name }) => name);
  if (tallied.includes(verb)) for (const { name } of entries) keys.push(name + tallySuffix);
  return { tag: first.tag, keys, argument };
}

let latest = { cost: 0, ruleText: "", argument: "" };

/** A channel compares each argument with the one before, which is free for the very same string. */
function checkArgument(entry: Entry, nowMs: number): string {
  const ruleText = entry.rule.text(nowMs);
  if (entry.cost !== latest.cost || ruleText !== latest.ruleText) {
    latest = { cost: entry.cost, ruleText, argument: argumentOf("check", [entry], nowMs, false) };
  }
  return latest.argument;
}

function argumentOf(verb: Verb, entries: Entry[], nowMs: number, isClockInjected: boolean): string {
  let argument = isClockInjected ? `${verb} ${nowMs}` : `${verb} `;
  for (const entry of entries) argument += `;${amountsOf(entry)}/${entry.rule.text(nowMs)}`;
  return argument;
}

function amountsOf({ cost, actualCost, tickets, index = 0 }: Entry): string {
  if (actualCost === undefined) return `${cost}`;
  const { atMs = "", mark, ahead } = tickets?.[index] ?? {};
  const amounts = `${cost} ${actualCost} ${atMs}`;
  return mark === undefined ? amounts : `${amounts} ${ahead} ${mark.id} ${mark.total}`;
}

export function readDecision(text: string, { rule }: Entry): Decision {
  const numbers = readNumbers(text);
  const reason = reasons[numbers[0]] as Reason;
  return {
    allowed: reason === "ok",
    reason,
    limit: rule.burst,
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
