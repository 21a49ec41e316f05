// What load balancers and clients ask before they trust a node: health, sync status and version.

import { createRequire } from "node:module";
import type { Context } from "hono";
import { ApiError } from "../api-error.ts";
import { costs } from "../costs.ts";
import type { Route, ServerEnv } from "../route.ts";
import { dataResponse } from "./api-json.ts";

export const nodeRoutes: Route[] = Object.entries({ health, syncing, version }).map(
  ([name, handle]) => ({
    method: "GET",
    path: `/eth/v1/node/${name}`,
    name,
    cost: costs.small,
    handle,
  }),
);

const manifest: { version: string } = createRequire(import.meta.url)("../../../package.json");

/** The server never syncs, so `syncing_status` is checked and has no effect. */
async function health(c: Context<ServerEnv>): Promise<Response> {
  const status = c.req.query("syncing_status");
  if (status !== undefined && !/^[1-5]\d\d$/.test(status)) {
    const got = JSON.stringify(status.slice(0, 80));
    throw new ApiError(400, `Expected syncing_status to be from 100 to 599, got ${got}.`);
  }
  headSlot(c);
  return c.body(null, 200);
}

async function syncing(c: Context<ServerEnv>): Promise<Response> {
  return dataResponse(c, {
    head_slot: headSlot(c),
    sync_distance: 0,
    is_syncing: false,
    is_optimistic: false,
    el_offline: false,
  });
}

async function version(c: Context<ServerEnv>): Promise<Response> {
  const platform = `${process.platform} ${process.arch}`;
  return dataResponse(c, { version: `cresset/v${manifest.version} (${platform})` });
}

function headSlot(c: Context<ServerEnv>): number {
  const slot = c.var.source.head?.slot;
  if (slot === undefined) throw new ApiError(503, "The server has no state yet.");
  return slot;
}
