// Keys, costs and lists of checks, refused before any store sees a bad one.

import { types } from "node:util";
import { checkOptionNames } from "../options.ts";
import { refusal } from "../refusal.ts";

/** A string, a bigint from 0 to 2^128 - 1, or bytes. Keys of different types are different. */
export type Key = string | bigint | Uint8Array;

export interface Check<Name extends string = string> {
  policy: Name;
  key: Key;
  /** 1 by default. */
  cost?: number | undefined;
}

export interface ParsedCheck extends Check {
  cost: number;
}

/** In UTF-16 units or bytes. */
const keyLengthMax = 2 ** 22;
export const chainLengthMax = 4096;

/** @throws CressetError `invalid_key`. */
export function checkKey(key: Key): void {
  // Kept this small so that V8 inlines it into `check`.
  if (typeof key !== "string" || key.length > keyLengthMax) checkOtherKey(key);
}

function checkOtherKey(key: Key): void {
  if (typeof key === "bigint" && BigInt.asUintN(128, key) === key) return;
  if (types.isUint8Array(key) && key.length <= keyLengthMax) return;
  const expected =
    `a string or Uint8Array of length ${keyLengthMax.toLocaleString("en-US")} or less, ` +
    "or a bigint from 0 to 2^128 - 1";
  throw refusal("invalid_key", "key", expected, key);
}

/** @throws CressetError `invalid_cost`. */
export function checkCost(cost: number): void {
  if (Number.isSafeInteger(cost) && cost >= 0) return;
  throw refusal("invalid_cost", "cost", "a whole number from 0 to 2^53 - 1", cost);
}

/** A check that can be kept, since the caller's later changes to a key's bytes do not reach it. */
export function parseCheck(policy: string, key: Key, cost = 1): ParsedCheck {
  checkKey(key);
  checkCost(cost);
  return { policy, key: typeof key === "object" ? new Uint8Array(key) : key, cost };
}

/** @throws CressetError `invalid_batch`, `invalid_option`, `invalid_key` or `invalid_cost`. */
export function parseChecks(checks: readonly Check[]): ParsedCheck[] {
  if (!Array.isArray(checks) || checks.length === 0 || checks.length > chainLengthMax) {
    throw refusal("invalid_batch", "checks", `an array of 1 to ${chainLengthMax}`, checks);
  }
  const parsed: ParsedCheck[] = [];
  for (const check of checks as readonly Check[]) {
    checkOptionNames(check, { policy: true, key: true, cost: true }, "check");
    parsed.push(parseCheck(check.policy, check.key, check.cost));
  }
  return parsed;
}
