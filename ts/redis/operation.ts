// What is said to the script of lua-program.ts, and what it answers.
//
// An argument is "<verb> <injected time, if any>", then for each key ";<amounts>/<rule>".
// A decision is "<reason> <remaining> <used> <reset>", and if it has a wait, " <retry> <steady>".
// A chain's reply is its time, then ";<decision>" for each key.

import type { Decision, Reason } from "../limiter/decision.ts";
import type { ParsedCheck } from "../limiter/input.ts";
import type { Operation } from "./channel.ts";
import type { Place } from "./key-name.ts";
import type { Rule } from "./rule.ts";

export type Verb = "check" | "take" | "peek" | "block" | "reset" | "all" | "chain" | "settle";

/** A check with all that is needed to send it. The `cost` of a block is its duration. */
export interface Entry extends ParsedCheck, Place {
  rule: Rule;
  /** For `settle`: the true cost, and when the first was charged. */
  actualCost?: number;
  atMs?: number | undefined;
}

const reasons: Reason[] = ["ok", "limited", "blocked", "cost_exceeds_limit"];

/** `entries` must not be empty. */
export function operationOf(
  verb: Verb,
  entries: Entry[],
  nowMs: number,
  isClockInjected: boolean,
): Operation {
  let argument = isClockInjected ? `${verb} ${nowMs}` : `${verb} `;
  for (const { cost, actualCost, atMs, rule } of entries) {
    const amounts = actualCost === undefined ? cost : `${cost} ${actualCost} ${atMs ?? ""}`;
    argument += `;${amounts}/${rule.text(nowMs)}`;
  }
  return { tag: (entries[0] as Entry).tag, keys: entries.map(({ name }) => name), argument };
}

export function readDecision(text: string, { rule }: Entry): Decision {
  const numbers = text.split(" ");
  const reason = reasons[Number(numbers[0])] as Reason;
  return {
    allowed: reason === "ok",
    reason,
    limit: rule.burst,
    remaining: Number(numbers[1]),
    retryAfterMs: reason === "cost_exceeds_limit" ? Infinity : Number(numbers[4] ?? 0),
    resetMs: Number(numbers[3]),
    used: Number(numbers[2]),
  };
}

/** For how long time changes nothing in a denial but its waits. 0 for other decisions. */
export function readSteadyMs(text: string): number {
  return Number(text.split(" ")[5] ?? 0);
}

export function readChain(text: string, entries: Entry[]): { decisions: Decision[]; atMs: number } {
  const [time, ...texts] = text.split(";");
  const decisions = entries.map((entry, index) => readDecision(texts[index] as string, entry));
  return { decisions, atMs: Number(time) };
}
