// From a request to the checks that it must pass.

import { checkCost, checkKey, type Key } from "../limiter/input.ts";
import { checkOptionNames } from "../options.ts";
import { refusal } from "../refusal.ts";
import { after, type Eventual, isPending } from "./eventual.ts";
import type { Limit, PerRequest, RateLimitOptions } from "./options.ts";

export interface RequestCheck<Name extends string = string> {
  policy: Name;
  key: Key;
  cost: number;
}

type Reader<Request, Value> = (request: Request, address: string) => Eventual<Value>;

/** Each is named in two headers, and proxies refuse long ones. */
const limitsMax = 64;

/** What is given as a value is checked now, and what a function returns at each request. */
export function parseLimits<Request, Response>(
  options: RateLimitOptions<Request, Response>,
): Reader<Request, RequestCheck[]> {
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
): Reader<Request, RequestCheck[]> {
  if (!Array.isArray(limits) || limits.length === 0 || limits.length > limitsMax) {
    throw refusal("invalid_option", "limits", `an array of 1 to ${limitsMax}`, limits);
  }
  const readers = Array.from(limits, (limit: Limit<Request>) => parseLimit(limit, options));
  // One at a time, so that no promise is left to reject unheard when a later function throws.
  function readRest(
    request: Request,
    address: string,
    checks: RequestCheck[],
  ): Eventual<RequestCheck[]> {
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
): Reader<Request, RequestCheck> {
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
  return (request, address) =>
    after(readPolicy(request, address), (policy) =>
      after(readKey(request, address), (key) =>
        after(readCost(request, address), (cost) => ({ policy, key, cost })),
      ),
    );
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
