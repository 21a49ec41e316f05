// From a request to the checks that it must pass.

import {
  checkCost,
  checkKey,
  type Key,
  type KeyInput,
  type OwnLimit,
  parseLimit as parseOwnLimit,
  toKey,
} from "../limiter/input.ts";
import { asNumber, limitMax, mayEvict } from "../limiter/policy.ts";
import { checkOptionNames } from "../options.ts";
import { refusal } from "../refusal.ts";
import { markBadRequest } from "./bad-request.ts";
import type { HttpLimiter, RequestCheck } from "./check.ts";
import { after, type Eventual, isPending, recover } from "./eventual.ts";
import type { LimitInput, MiddlewareOptions, PerRequest } from "./options.ts";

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
  options: MiddlewareOptions<Request, Response>,
): Reader<Request, Reading[]> {
  const { policy, limit, limits } = options;
  if (limits === undefined) {
    if (policy !== undefined) return parseList([{ policy, limit }], options);
    throw refusal("invalid_option", "policy", "a policy's name, a function, or limits", policy);
  }
  if (policy !== undefined) throw refusal("invalid_option", "policy", "none beside limits", policy);
  if (limit !== undefined) throw refusal("invalid_option", "limit", "none beside limits", limit);
  if (typeof limits !== "function") return parseList(limits, options);
  return (request, address) =>
    after(limits(request, address), (list) => parseList(list, options)(request, address));
}

function parseList<Request, Response>(
  limits: readonly LimitInput<Request>[],
  options: MiddlewareOptions<Request, Response>,
): Reader<Request, Reading[]> {
  if (!Array.isArray(limits) || limits.length === 0 || limits.length > limitsMax) {
    throw refusal("invalid_option", "limits", `an array of 1 to ${limitsMax}`, limits);
  }
  const readers = Array.from(limits, (limit: LimitInput<Request>) => parseLimit(limit, options));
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
  limit: LimitInput<Request>,
  options: MiddlewareOptions<Request, Response>,
): Reader<Request, Reading> {
  checkOptionNames(limit, { policy: true, key: true, cost: true, limit: true }, "limits");
  const { key: sharedKey = addressOf, cost: sharedCost = 1, limiter } = options;
  const { key = sharedKey, cost = sharedCost } = limit;
  const readPolicy = parseValue(limit.policy, (name: string) => {
    limiter.getPolicy(name);
    return name;
  });
  const readKey = parseValue<Request, KeyInput, Key>(key, checkedKey);
  const readCost = parseValue<Request, number, number>(cost, checkedCost);
  const readOwn = parseValue<Request, OwnLimit, RequestCheck["limit"]>(limit.limit, checkedLimit);
  const { policy } = limit;
  const hasOwn = limit.limit !== undefined;
  // The usual limit has no function to wait for.
  if (key === addressOf && typeof policy === "string" && typeof cost === "number" && !hasOwn) {
    return (_, address) => ({ policy, key: address, cost });
  }
  const readUnder = (policy: string, request: Request, address: string): Eventual<Reading> => {
    const complete = (key: Key, cost: number): Eventual<Reading> => {
      const check = { policy, key, cost };
      if (!hasOwn) return check;
      return after(readOwn(request, address), (limit) => (limit ? { ...check, limit } : check));
    };
    return recover<Reading>(
      () =>
        after(readKey(request, address), (key) =>
          after(readCost(request, address), (cost) => complete(key, cost)),
        ),
      (thrown) => ({ thrown: markBadRequest(thrown), policy }),
    );
  };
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
 * of each policy under its address. So bad input spends nobody else's quota. It takes no slot, and
 * no place that is kept for good, such as a customer's under a monthly quota.
 */
export function addressChecks(
  readings: Reading[],
  address: string,
  limiter: HttpLimiter,
): RequestCheck[] {
  const own = readings
    .filter((one): one is RequestCheck => !isUnread(one) && one.key === address)
    .filter(({ policy }) => limiter.getPolicy(policy).concurrency === undefined);
  if (own.length > 0) return own;
  const policies = [...new Set(readings.flatMap(({ policy }) => policy ?? []))];
  const evictable = policies.filter((policy) => mayEvict(limiter.getPolicy(policy)));
  return evictable.map((policy) => ({ policy, key: address, cost: 1 }));
}

/** Another middleware's limit, where 0 denies all and any number will do. */
export function asOwnLimit(limit: number): OwnLimit {
  if (typeof limit !== "number") return limit;
  if (limit >= 0 && limit < 1) return "closed";
  return limit > limitMax ? "unlimited" : Math.floor(limit);
}

function parseValue<Request, Given extends KeyInput | OwnLimit, Value>(
  given: PerRequest<Request, Given>,
  parse: (given: Given) => Value,
): Reader<Request, Value> {
  if (typeof given === "function") {
    return (request, address) => after(given(request, address), parse);
  }
  const value = parse(given);
  return () => value;
}

export function checkedKey(given: KeyInput): Key {
  const key = toKey(given);
  checkKey(key);
  return key;
}

function checkedCost(cost: number): number {
  checkCost(cost);
  return cost;
}

function checkedLimit(limit: OwnLimit): RequestCheck["limit"] {
  if (parseOwnLimit(limit) === undefined) return undefined;
  return limit === "unlimited" || limit === "closed" ? limit : asNumber(limit);
}

function addressOf(_request: unknown, address: string): string {
  return address;
}
