// Reads the query and the body of a request, and refuses what is malformed.

import type { Context } from "hono";
import { type BeaconStateView, type ForkName, forkNames } from "../../../state/index.ts";
import { ApiError } from "../../api-error.ts";
import type { ServerEnv } from "../../route.ts";

export type Call = Context<ServerEnv>;

/** Ids and statuses as they came. An empty list is no condition. */
export interface RawFilter {
  ids: unknown[];
  statuses: unknown[];
}

/** The API allows 64, but clients send hundreds, and beacon nodes answer them. */
const queryIdCountMax = 10_000;
const bodyIdCountMax = 100_000;
const statusCountMax = 64;

export function refusal(expected: string, got: unknown): ApiError {
  return new ApiError(400, `Expected ${expected}, got ${show(got)}.`);
}

function show(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (typeof value === "object" && value !== null) return "an object";
  return typeof value === "string" ? JSON.stringify(value.slice(0, 120)) : String(value);
}

/** A parameter that takes one value. */
export function queryText(c: Call, name: string): string | undefined {
  const values = c.req.queries(name) ?? [];
  if (values.length > 1) throw refusal(`one value for ${name}`, values);
  return values[0];
}

export function queryNumber(c: Call, name: string): number | undefined {
  const text = queryText(c, name);
  return text === undefined ? undefined : wholeNumber(text, name);
}

export function wholeNumber(text: string, name: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw refusal(`${name} to be a whole number below 2^53`, text);
}

/** `?id=1,2&id=3`. */
export function idsInQuery(c: Call): RawFilter {
  const ids = queryList(c, "id");
  if (ids.length <= queryIdCountMax) return { ids, statuses: [] };
  const message =
    `Expected at most ${queryIdCountMax} ids in a query, got ${ids.length}. ` +
    `POST takes ${bodyIdCountMax}.`;
  throw new ApiError(414, message);
}

/** `?id=1,2&status=active`. */
export function filterInQuery(c: Call): RawFilter {
  return { ...idsInQuery(c), statuses: listOf(queryList(c, "status"), "statuses", statusCountMax) };
}

/** `["1", "2"]`. */
export function idsInBody(c: Call): RawFilter {
  return { ids: listOf(c.var.body, "ids", bodyIdCountMax), statuses: [] };
}

/** `{ "ids": ["1"], "statuses": ["active"] }`. */
export function filterInBody(c: Call): RawFilter {
  const body = c.var.body ?? {};
  if (typeof body !== "object" || Array.isArray(body)) {
    throw refusal("an object with ids and statuses", body);
  }
  // To ignore a misspelled key would be to answer with the whole registry.
  const stray = Object.keys(body).find((key) => key !== "ids" && key !== "statuses");
  if (stray !== undefined) throw refusal("only the keys ids and statuses", stray);
  const { ids, statuses } = body as Record<string, unknown>;
  return {
    ids: listOf(ids, "ids", bodyIdCountMax),
    statuses: listOf(statuses, "statuses", statusCountMax),
  };
}

/** `?name=1,2&name=3`. */
export function queryList(c: Call, name: string): string[] {
  const items = (c.req.queries(name) ?? []).flatMap((value) => value.split(","));
  return items.map((item) => item.trim()).filter((item) => item !== "");
}

function listOf(value: unknown, what: string, lengthMax: number): unknown[] {
  const list = value ?? [];
  if (Array.isArray(list) && list.length <= lengthMax) return list;
  throw refusal(`a list of at most ${lengthMax} ${what}`, list);
}

export function requireFork(state: BeaconStateView, first: ForkName, what: string): void {
  if (state.forkSeq >= forkNames.indexOf(first)) return;
  throw refusal(`a state of ${first} or later for ${what}`, state.forkName);
}
