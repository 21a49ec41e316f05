// The limits in force: who a request is, and what it may still spend.

import type { IncomingMessage, ServerResponse } from "node:http";
import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { denialOf, type HttpDenial } from "../../http/denial.ts";
import { parseHeaders } from "../../http/headers.ts";
import { largestCost } from "../../limiter/policy.ts";
import type { Reservation } from "../../limiter/reservation.ts";
import { ApiError } from "../api-error.ts";
import type { Log } from "../log.ts";
import { anonymous, digestOf, type LimitsConfig, parseRules, type Rules } from "./config.ts";
import { readRules } from "./file.ts";
import { openStore, type Store } from "./store.ts";

export interface Caller {
  tier: string;
  /** What its requests are counted under: an address, or `key:` and a key's name. */
  client: string;
  isUnlimited: boolean;
  /** It sent a key that nobody holds, and is counted by its address. */
  hasUnknownKey: boolean;
}

/** A refusal by the limiter itself, which charges nothing. */
export class Denial extends ApiError {}

const headerWriters = parseHeaders("draft-10");

export class Limits {
  readonly #path: string | undefined;
  readonly #store: Store;
  readonly #log: Log;
  #rules: Rules;

  /** @throws CressetError `invalid_limits`, or the code of a file or store that is refused. */
  static async open(source: string | LimitsConfig, log: Log): Promise<Limits> {
    const path = typeof source === "string" ? resolve(source) : undefined;
    const rules = path ? await readRules(path) : parseRules(source as LimitsConfig, "limits");
    const store = await openStore(rules.store, log);
    try {
      return new Limits(path, rules, store, log);
    } catch (error) {
      store.close();
      throw error;
    }
  }

  private constructor(path: string | undefined, rules: Rules, store: Store, log: Log) {
    this.#path = path;
    this.#rules = rules;
    this.#store = store;
    this.#log = log;
    this.#install(rules);
  }

  /** Reads the file again. Counts are kept, and if this throws, so is everything else. */
  async reload(): Promise<void> {
    if (this.#path === undefined) return;
    const { store, ...rest } = await readRules(this.#path);
    const rules = { ...rest, store: this.#rules.store };
    try {
      this.#install(rules);
    } catch (error) {
      this.#install(this.#rules);
      throw error;
    }
    this.#rules = rules;
    this.#log("info", "limits_reloaded", { tiers: rules.tiers.size, keys: rules.holders.size });
    if (isDeepStrictEqual(store, rules.store)) return;
    this.#log("warn", "limits_store_kept", { message: "A change of store needs a restart." });
  }

  identify(incoming: IncomingMessage, address: string): Caller {
    const { holders, tiers } = this.#rules;
    // Where there are no keys, a token is meant for some proxy in front.
    const key = holders.size === 0 ? undefined : keyOf(incoming);
    const holder = key === undefined ? undefined : holders.get(digestOf(key));
    const tier = holder?.tier ?? anonymous;
    return {
      tier,
      client: holder === undefined ? address : `key:${holder.name}`,
      isUnlimited: tiers.get(tier) === "unlimited",
      hasUnknownKey: key !== undefined && holder === undefined,
    };
  }

  /**
   * Brings a request's charge from `paid` up to `cost`, and tells the client what is left.
   *
   * @throws Denial 429, or 503 if the store cannot count.
   */
  async charge(
    caller: Caller,
    cost: number,
    paid: number,
    to: ServerResponse,
  ): Promise<Reservation<unknown>> {
    const { limiter } = this.#store;
    const { tier: policy, client: key } = caller;
    const most = largestCost(limiter.getPolicy(policy));
    // What can never pass is asked for whole, so that the client is not told to try again.
    const check = { policy, key, cost: cost > most ? cost : cost - paid };
    const decision = await limiter.reserve(policy, key, check.cost);
    const outcome = { checks: [check], decisions: [decision], decision };
    const denial = decision.allowed ? undefined : denialOf(outcome, key);
    to.removeHeader("RateLimit");
    to.removeHeader("RateLimit-Policy");
    // Without the store's own counts, any figure would mislead.
    if (!decision.degraded && denial?.status !== 503) {
      for (const write of headerWriters) write(to, outcome, limiter);
    }
    if (denial !== undefined) throw refusalOf(denial, cost, most);
    return decision;
  }

  close(): void {
    this.#store.close();
  }

  #install({ tiers }: Rules): void {
    for (const [name, policy] of tiers) {
      if (policy !== "unlimited") this.#store.limiter.setPolicy(name, policy);
    }
  }
}

/** Never from the URL, which proxies log. */
function keyOf({ headers }: IncomingMessage): string | undefined {
  return (
    headers["x-api-key"]?.toString() || /^bearer +(.+)$/i.exec(headers.authorization ?? "")?.[1]
  );
}

function refusalOf({ status, retryAfterSeconds }: HttpDenial, cost: number, most: number): Error {
  if (retryAfterSeconds === undefined) {
    const message = `This request costs ${cost}, and the whole quota is ${most}.`;
    return new Denial(status, `${message} Ask for less at a time, or use an API key.`);
  }
  const cause =
    status === 503
      ? "The rate limit could not be checked."
      : `This request costs ${cost}, which is more than is left of the quota.`;
  const headers = { "Retry-After": `${retryAfterSeconds}` };
  return new Denial(status, `${cause} Try again in ${retryAfterSeconds} s.`, headers);
}
