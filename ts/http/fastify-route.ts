// A Fastify route's `config.rateLimit`, in our names or those of @fastify/rate-limit, as options.

import { type Duration, parseDuration } from "../duration.ts";
import { type Key, type KeyInput, type OwnLimit, toKey } from "../limiter/input.ts";
import { windowMaxMs } from "../limiter/policy.ts";
import { checkOptionNames } from "../options.ts";
import { refusal } from "../refusal.ts";
import { after, type Eventual } from "./eventual.ts";
import { asOwnLimit, checkedKey } from "./limits.ts";
import type { MiddlewareOptions, PerRequest } from "./options.ts";
import type { StoreLimiter } from "./store-counter.ts";

type Options = MiddlewareOptions<object, never> & { hook?: string | undefined };
type OfKey<Value> = (request: object, key: Key) => Eventual<Value>;
type KeyReader = (request: object, address: string) => Eventual<Key>;

export interface RouteLimit extends Pick<Options, keyof typeof ownNames> {
  max?: number | OfKey<number>;
  timeWindow?: Duration;
  keyGenerator?(request: object): Eventual<KeyInput>;
  allowList?: readonly KeyInput[] | OfKey<unknown>;
  groupId?: string;
  onExceeded?: OfKey<unknown>;
}

export interface Route {
  method?: string | string[];
  url?: string;
}

const ownNames = {
  policy: true,
  key: true,
  cost: true,
  limit: true,
  limits: true,
  exempt: true,
  headers: true,
  cancelWhen: true,
  onDenied: true,
  body: true,
  hook: true,
} as const;
const countedApart = { max: true, timeWindow: true, keyGenerator: true, groupId: true } as const;
const known = { ...ownNames, ...countedApart, allowList: true, onExceeded: true } as const;
/** Pairs that say one thing twice. */
const rivals = [
  ["max", "limit"],
  ["keyGenerator", "key"],
  ["timeWindow", "policy"],
  ["timeWindow", "limits"],
] as const;
const code = "invalid_option";

/** Whether the route names its whole limit, and takes no policy from the plugin. */
export function standsAlone({ policy, limits, timeWindow }: RouteLimit): boolean {
  return (policy ?? limits ?? timeWindow) !== undefined;
}

/** @throws CressetError `invalid_option` for what cannot be honoured. */
export function routeOptions(plugin: Options, config: RouteLimit, route: Route): Options {
  const owner = `config.rateLimit of ${route.method} ${route.url}`;
  checkConfig(config, plugin.hook ?? "onRequest", owner);
  const { max, timeWindow, keyGenerator, allowList, groupId, onExceeded, ...own } = config;
  const given = Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined));
  const { policy, limits, limit, ...shared } = plugin;
  const options: Options = { ...((own.policy ?? own.limits) ? shared : plugin), ...given };
  const keyOf = keyReader(keyGenerator ? (request) => keyGenerator(request) : options.key);

  if (max !== undefined) options.limit = limitReader(max, keyOf);
  if (timeWindow !== undefined) useWindow(options, timeWindow, owner);
  if ((max ?? timeWindow ?? keyGenerator ?? groupId) !== undefined) {
    if (options.limits !== undefined) {
      throw refusal(code, owner, "a policy, or max and timeWindow, in place of limits", config);
    }
    const scope = scopeOf(route, groupId);
    options.key = (request, address) => after(keyOf(request, address), (key) => scope + text(key));
  }
  if (allowList) options.exempt = exemptReader(allowList, keyOf, options.exempt);
  if (onExceeded !== undefined) {
    const { onDenied } = options;
    options.onDenied = async (request, denial) => {
      if (denial.status === 429) await onExceeded(request, await keyOf(request, denial.address));
      return onDenied?.(request, denial);
    };
  }
  return options;
}

function checkConfig(config: RouteLimit, hook: string, owner: string): void {
  if (typeof config !== "object" || Array.isArray(config)) {
    throw refusal(code, owner, "an object, or false", config);
  }
  checkOptionNames(config, known, owner);
  const expect = (name: keyof RouteLimit, expected: string, holds: boolean): void => {
    if (holds || config[name] === undefined) return;
    throw refusal(code, `${owner}, ${name}`, expected, config[name]);
  };
  const { max, keyGenerator, allowList, groupId, onExceeded } = config;
  const isCount = typeof max === "number" && max >= 0;
  expect("max", "a number from 0, or a function", isCount || typeof max === "function");
  expect("keyGenerator", "a function", typeof keyGenerator === "function");
  expect("onExceeded", "a function", typeof onExceeded === "function");
  const isList = allowList === null || Array.isArray(allowList);
  expect("allowList", "an array or a function", isList || typeof allowList === "function");
  expect("groupId", "a string", typeof groupId === "string");
  expect("hook", `the plugin's own, "${hook}"`, config.hook === hook);
  for (const [name, rival] of rivals) {
    expect(name, `none beside ${rival}`, config[rival] === undefined);
  }
}

/** Several functions are given the key, which is made once for a request. */
function keyReader(given: PerRequest<object, KeyInput> | undefined): KeyReader {
  if (given === undefined) return (_, address) => address;
  const keys = new WeakMap<object, Key>();
  return (request, address) =>
    keys.get(request) ??
    after(typeof given === "function" ? given(request, address) : given, (input) => {
      const key = checkedKey(input);
      keys.set(request, key);
      return key;
    });
}

function limitReader(max: number | OfKey<number>, keyOf: KeyReader): PerRequest<object, OwnLimit> {
  if (typeof max === "number") return asOwnLimit(max);
  return (request, address) =>
    after(keyOf(request, address), (key) => after(max(request, key), asOwnLimit));
}

function exemptReader(
  allowList: NonNullable<RouteLimit["allowList"]>,
  keyOf: KeyReader,
  exempt: Options["exempt"],
): NonNullable<Options["exempt"]> {
  const keys = new Set(typeof allowList === "function" ? [] : allowList.map(toKey));
  const allows: OfKey<unknown> =
    typeof allowList === "function" ? allowList : (_, key) => keys.has(key);
  return (request, address) =>
    after(exempt?.(request, address), (isExempt) => {
      if (isExempt) return isExempt;
      return after(keyOf(request, address), (key) => after(allows(request, key), Boolean));
    });
}

/** Routes with one length of window share a policy, and each brings its own limit. */
function useWindow(options: Options, timeWindow: Duration, owner: string): void {
  const { limiter, policy } = options;
  const window = parseDuration(timeWindow, 1, windowMaxMs, code, `${owner}, timeWindow`);
  if (options.limit === undefined) {
    if (typeof policy !== "string") throw refusal(code, `${owner}, max`, "a number", undefined);
    options.limit = limiter.getPolicy(policy).limit;
  }
  options.policy = `route.${window}`;
  options.limits = undefined;
  // The limit is the default of @fastify/rate-limit, and holds where a function gives none.
  const added = { algorithm: "fixed-window", limit: 1000, window } as const;
  (limiter as unknown as StoreLimiter).setPolicy(options.policy, added);
}

/** A HEAD runs the handler of its GET, and so counts with it. JSON ends where it ends. */
function scopeOf({ method, url }: Route, groupId: string | undefined): string {
  if (groupId !== undefined) return JSON.stringify([groupId]);
  return JSON.stringify([method === "HEAD" ? "GET" : method, url]);
}

/** Keys of different types stay different. */
function text(key: Key): string {
  if (typeof key === "string") return ` ${key}`;
  return typeof key === "bigint" ? `n${key}` : `x${Buffer.from(key).toString("hex")}`;
}
