// What a route is, and what the server gives it.

import type { HttpBindings } from "@hono/node-server";
import type { Context } from "hono";
import type { Account } from "./account.ts";
import { parseStateId, type StateId } from "./chain/ids.ts";
import type { ChainSource, Lease } from "./chain/source.ts";
import { costOfReplay } from "./costs.ts";
import type { Exchange } from "./exchange.ts";

export interface ServerEnv {
  Bindings: HttpBindings & { exchange: Exchange };
  Variables: {
    source: ChainSource;
    /** For what a route can only tell once it has the state: a higher cost, or more memory. */
    account: Account;
    /** Keeps a lease until the response ends, fails or stalls, or the client leaves. */
    hold: (lease: Pick<Lease, "release" | "onReclaim">) => void;
    /** The parsed JSON of a POST. Undefined if the body is empty. */
    body: unknown;
  };
}

export interface Route {
  /** A GET route answers HEAD too. */
  method: "GET" | "POST";
  /** In Hono's syntax. */
  path: string;
  /** What logs and metrics call it. */
  name: string;
  /** On the scale of costs.ts. A function that throws refuses the request, at the least cost. */
  cost: number | ((c: Context<ServerEnv>) => number);
  handle(c: Context<ServerEnv>): Promise<Response>;
}

/** The state that a request names, which stays open for as long as the response runs. */
export async function stateOf(
  c: Context<ServerEnv>,
  stateId: string | StateId = c.req.param("state_id") ?? "",
): Promise<Lease> {
  const id = typeof stateId === "string" ? parseStateId(stateId) : stateId;
  const isHead = "name" in id && id.name === "head";
  const { account, source } = c.var;
  return account.load(
    async (signal) => {
      // Priced in the client's turn, since an earlier request may have made the state by then.
      const cost = costOfReplay(source.workForState(id), source.network.validatorCount);
      if (cost > 0) await account.payMore(cost);
      const lease = await source.lendState(id, signal);
      c.var.hold(lease);
      return lease;
    },
    { isHead },
  );
}
