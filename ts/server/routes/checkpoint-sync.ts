// What checkpoint sync downloads: a whole state.

import type { Context } from "hono";
import { negotiate } from "../accept.ts";
import { costOfValidators, costs } from "../costs.ts";
import { type Route, type ServerEnv, stateOf } from "../route.ts";
import { askedRange, isUnchanged, jsonTag, sendDownload } from "./download.ts";
import { answerJson, subjectHeaders } from "./envelope.ts";

export const syncRoutes: Route[] = [
  {
    method: "GET",
    path: "/eth/v2/debug/beacon/states/:state_id",
    name: "debug_state",
    cost: stateCost,
    handle: sendState,
  },
];

/** At this rate a mainnet state costs about as much in ranges as it does whole. */
const bytesPerUnit = 256 * 1024;

/** The state is not known yet, so the charge is for the most that the request can be sent. */
function stateCost(c: Context<ServerEnv>): number {
  const format = negotiate(c, ["json", "ssz"]);
  if (c.req.method === "HEAD") return costs.medium;
  const mayBeWhole = format === "json" || c.req.header("if-range") !== undefined;
  const part = mayBeWhole ? undefined : askedRange(c, Number.MAX_SAFE_INTEGER);
  if (part === undefined) return costs.state;
  const size = Math.max(part.end - part.start, 0);
  return Math.min(costs.medium + Math.floor(size / bytesPerUnit), costs.state);
}

async function sendState(c: Context<ServerEnv>): Promise<Response> {
  c.header("vary", "Accept", { append: true });
  const format = negotiate(c, ["json", "ssz"]);
  const { state, entry } = await stateOf(c);
  const headers = subjectHeaders(entry);
  if (format === "ssz") {
    return sendDownload(c, {
      size: state.serializedSize(),
      etag: `"${entry.root}"`,
      headers,
      read: (range) => state.streamSsz(range),
    });
  }
  const etag = jsonTag(entry);
  if (isUnchanged(c, etag)) return c.body(null, 304, { ...headers, etag });
  if (c.req.method !== "HEAD") await c.var.account.pay(costOfValidators(state.validatorCount));
  return answerJson(c, entry, state.streamJson(), { versioned: true, headers: { etag } });
}
