// What a request goes through before its route: who it is, its body, and its charge.

import type { Context } from "hono";
import type { ClientKey } from "../http/client-key.ts";
import { ApiError } from "./api-error.ts";
import { declaredSize, parseBody, readBody } from "./body.ts";
import { costOfBody, costs } from "./costs.ts";
import { Denial, type Limits } from "./limits/limits.ts";
import type { Route, ServerEnv } from "./route.ts";

/** Brings the request's charge up to `cost`, or throws. */
type Pay = (cost: number) => Promise<void>;

export type Admit = (c: Context<ServerEnv>, route: Route) => Promise<void>;

/** The function throws for a request that may not go on. No refusal is free, but for a 429. */
export function admission(limits: Limits | undefined, addressOf: ClientKey): Admit {
  return async (c, route) => {
    const { incoming, outgoing, exchange } = c.env;
    const { facts } = exchange;
    const address = addressOf(incoming.socket.remoteAddress, (name) => c.req.header(name));
    const caller = limits?.identify(incoming, address);
    facts.client = caller?.client ?? address;
    facts.tier = caller?.tier;
    const pay: Pay = async (cost) => {
      if (cost <= facts.cost) return;
      if (caller?.isUnlimited === false) await limits?.charge(caller, cost, facts.cost, outgoing);
      facts.cost = cost;
    };

    try {
      if (caller?.hasUnknownKey) {
        throw new ApiError(401, "The API key is not known.", { "WWW-Authenticate": "Bearer" });
      }
      if (route.method === "POST") c.set("body", await takeBody(c, pay));
      const cost = typeof route.cost === "number" ? route.cost : route.cost(c);
      await pay(Math.max(Math.ceil(cost), costs.small));
    } catch (error) {
      if (!(error instanceof Denial)) await pay(costs.small);
      throw error;
    }
  };
}

/** The bytes are paid for before they are parsed, so a client over its limit causes no work. */
async function takeBody(c: Context<ServerEnv>, pay: Pay): Promise<unknown> {
  const { incoming, exchange } = c.env;
  await pay(costOfBody(declaredSize(incoming)));
  const bytes = await readBody(exchange);
  await pay(costOfBody(bytes.length));
  return parseBody(bytes, incoming);
}
