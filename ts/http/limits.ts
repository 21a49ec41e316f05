// From a request to the checks that it must pass.

import { checkCost, checkKey, type Key } from "../limiter/input.ts";
import { checkOptionNames } from "../options.ts";
import { refusal } from "../refusal.ts";
import { markBadRequest } from "./bad-request.ts";
import { after, type Eventual, isPending, recover } from "./eventual.ts";
import type { Limit, PerRequest, RateLimitOptions } from "./options.ts";

export interface RequestCheck<Name extends string = string> {
  policy: Name;
  key: Key;
  cost: number;
}

/** A limit of which a function failed. It has a policy unless that was the one. */
export interface Unread {
  thrown: unknown;
  policy?: string;
}

export type Reading = RequestCheck | Unread;

type Reader<Request, Value> = (request: Request, address: string) => Eventual<Value>;

/** Each is named in two headers, and proxies refuse long ones. */
const limitsMax = 64;

/** What is given as a value is checked now, and what a function returns at each request. */
export function parseLimits<Request, Response>(
  options: RateLimitOptions<Request, Response>,
): Reader<Request, Reading[]> {
  const { policy, limits } = options;
  if (limits === undefined) {
    if (policy !== undefined) return parseList([{ policy }], options);
    throw refusal("invalid_option", "policy", "a policy's name, a function, or limits", policy);
  }
  if (policy !== undefined) throw refusal("invalid_option", "policy", "none beside limits", policy);
  if (typeof limits !== "function") return parseList(limits, options);
  return (request, address) =>
    after(limits(request, address), (list) => parseList(list, options)(request, address));
}

function parseList<Request, Response>(
  limits: readonly Limit<Request>[],
  options: RateLimitOptions<Request, Response>,
): Reader<Request, Reading[]> {
  if (!Array.isArray(limits) || limits.length === 0 || limits.length > limitsMax) {
    throw refusal("invalid_option", "limits", `an array of 1 to ${limitsMax}`, limits);
  }
  const readers = Array.from(limits, (limit: Limit<Request>) => parseLimit(limit, options));
  // One at a time, so that a function may use what an earlier one has put on the request.
  function readRest(request: Request, address: string, checks: Reading[]): Eventual<Reading[]> {
    const read = readers[checks.length];
    if (read === undefined) return checks;
    const check = read(request, address);
    if (isPending(check))
      return check.then((late) => readRest(request, address, [...checks, late]));
    checks.push(check);
    return readRest(request, address, checks);
  }
  return (request, address) => readRest(request, address, []);
}

function parseLimit<Request, Response>(
  limit: Limit<Request>,
  options: RateLimitOptions<Request, Response>,
): Reader<Request, Reading> {
  checkOptionNames(limit, { policy: true, key: true, cost: true }, "limits");
  const { key: sharedKey = addressOf, cost: sharedCost = 1, limiter } = options;
  const { key = sharedKey, cost = sharedCost } = limit;
  const readPolicy = parseValue<Request, string>(limit.policy, (name) => limiter.getPolicy(name));
  const readKey = parseValue<Request, Key>(key, checkKey);
  const readCost = parseValue<Request, number>(cost, checkCost);
  const { policy } = limit;
  // The usual limit has no function to wait for.
  if (key === addressOf && typeof policy === "string" && typeof cost === "number") {
    return (_, address) => ({ policy, key: address, cost });
  }
  const readUnder = (policy: string, request: Request, address: string): Eventual<Reading> =>
    recover<Reading>(
      () =>
        after(readKey(request, address), (key) =>
          after(readCost(request, address), (cost) => ({ policy, key, cost })),
        ),
      (thrown) => ({ thrown: markBadRequest(thrown), policy }),
    );
  return (request, address) =>
    recover(
      () => after(readPolicy(request, address), (policy) => readUnder(policy, request, address)),
      (thrown) => ({ thrown }),
    );
}

export function isUnread(reading: Reading): reading is Unread {
  return "thrown" in reading;
}

/**
 * What a request pays if a function failed on it: its limits by address, or without any, one unit
 * of each policy under its address. So bad input is never free, and spends nobody else's quota.
 */
export function addressChecks(readings: Reading[], address: string): RequestCheck[] {
  const own = readings.filter((one): one is RequestCheck => !isUnread(one) && one.key === address);
  if (own.length > 0) return own;
  const policies = new Set(readings.flatMap(({ policy }) => policy ?? []));
  return Array.from(policies, (policy) => ({ policy, key: address, cost: 1 }));
}

function parseValue<Request, Value extends Key | number>(
  given: PerRequest<Request, Value>,
  check: (value: Value) => unknown,
): Reader<Request, Value> {
  const checked = (value: Value): Value => {
    check(value);
    return value;
  };
  if (typeof given === "function") {
    return (request, address) => after(given(request, address), checked);
  }
  checked(given);
  return () => given;
}

function addressOf(_request: unknown, address: string): string {
  return address;
}
