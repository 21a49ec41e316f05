// Clients hold tokens across a deploy, and bring them to old and new processes alike.

import { defineCursor, defineOrders } from "cresset/cursor";
import { BeaconStateView } from "cresset/state";
import { expect, onTestFinished, test } from "vitest";
import { failureOf } from "../support/failure.ts";
import { startServer } from "../support/server.ts";
import { stateFolder } from "../support/state-folder.ts";
import { readSample } from "./samples.ts";
import {
  filter,
  issuedMs,
  keys,
  longRow,
  route,
  row,
  sampleState,
  scope,
  secret,
  zeroRow,
} from "./token-cases.ts";

const tokens = Object.fromEntries(["tokens-1", "tokens-1-forms"].flatMap(readSample));

test("a plain token is read, and written the same", () => {
  const cursor = defineCursor({ keys });
  expect(cursor.decode(tokens.plain, { scope })).toEqual(row);
  expect(cursor.encode(row, { scope })).toBe(tokens.plain);
});

test("a sealed token is read, also after its secret has made way for another", () => {
  for (const secrets of [secret, [new Uint8Array(32), secret]]) {
    expect(defineCursor({ keys, secret: secrets }).decode(tokens.sealed, { scope })).toEqual(row);
  }
});

test("the tokens of a named order and of zero dates are read, and written the same", () => {
  for (const [cursor, values, token] of [
    [defineOrders({ orders: { newest: keys } }).choose("newest"), row, tokens.order],
    [defineCursor({ keys }), zeroRow, tokens.zero],
  ]) {
    expect(cursor.decode(token, { scope })).toEqual(values);
    expect(cursor.encode(values, { scope })).toBe(token);
  }
});

test("a long token is read", () => {
  expect(defineCursor({ keys }).decode(tokens.long, { scope })).toEqual(longRow);
  expect(defineCursor({ keys, secret }).decode(tokens.longSealed, { scope })).toEqual(longRow);
});

test("a token of an hour ends on the millisecond", () => {
  const readAt = (ms) =>
    defineCursor({ keys, secret, clock: () => issuedMs + ms }).decode(tokens.expiring, { scope });
  expect(readAt(3_599_999)).toEqual(row);
  expect(failureOf(() => readAt(3_600_000)).code).toBe("cursor_expired");
});

test("a cursor of pageValidators leads to the second page", () => {
  const state = BeaconStateView.createFromBytes(sampleState());
  onTestFinished(() => state.close());
  expect(state.pageValidators({ ...filter, limit: 1 }).nextCursor).toBe(tokens.validators);
  const { items } = state.pageValidators({ ...filter, cursor: tokens.validators });
  expect(items.map(({ index }) => index)).toEqual([2, 3]);
});

test("a cursor of the server leads to the second page", async () => {
  const server = await startServer([stateFolder({ "state.ssz": sampleState() }).path]);
  onTestFinished(() => server.close());
  const read = async (path) => (await server.get(path)).json();
  expect(await read(route)).toMatchObject({ next_cursor: tokens.server });
  expect(await read(`${route}&cursor=${tokens.server}`)).toMatchObject({ data: [{ index: "2" }] });
});
