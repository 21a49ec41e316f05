// What the sample tokens hold: a value of every type, under a scope with every kind of data.

import { ssz } from "../support/lodestar.ts";
import { stateAt } from "../support/state-folder.ts";

export const keys = [
  { name: "timestamp", type: "timestamp", order: "desc" },
  { name: "local", type: "local-timestamp" },
  { name: "date", type: "date" },
  { name: "integer", type: "integer", nulls: "last" },
  { name: "absent", type: "text", nulls: "first" },
  { name: "decimal", type: "decimal" },
  { name: "float", type: "float" },
  { name: "text", type: "text" },
  { name: "uuid", type: "uuid" },
  { name: "bytes", type: "bytes" },
  { name: "boolean", type: "boolean" },
  { name: "bigint", type: "bigint", order: "desc" },
] as const;

export const row = {
  timestamp: "2025-12-09T10:00:00.123456789Z",
  local: "1969-12-31T23:59:59.999",
  date: "-000043-03-15",
  integer: -Number.MAX_SAFE_INTEGER,
  absent: null,
  decimal: "-12.50",
  float: 0.1,
  text: "größe 限\u{1f600}",
  uuid: "00112233-4455-6677-8899-aabbccddeeff",
  bytes: Buffer.of(0, 255),
  boolean: true,
  bigint: 2n ** 128n - 1n,
};

export const longRow = { ...row, text: row.text.repeat(5000) };
export const zeroRow = {
  ...row,
  timestamp: "0000-00-00T00:00:00Z",
  local: "2025-03-00T10:00:00.123456",
  date: "2025-00-00",
};

export const scope = {
  text: 'a "b" é',
  list: [1.5, null, true, 7n],
  set: new Set(["b", "a"]),
  map: new Map([["k", { since: new Date(5) }]]),
  bytes: Uint8Array.of(171),
};

export const secret = Uint8Array.from({ length: 32 }, (_, index) => index);
export const issuedMs = 1_700_000_000_000;

/** Four active validators, in a state whose root the sample cursors hold. */
export function sampleState(): Uint8Array {
  const validators = [0, 1, 2, 3].map((index) => ({
    ...ssz.phase0.Validator.defaultValue(),
    pubkey: new Uint8Array(48).fill(index),
    withdrawalCredentials: new Uint8Array(32).fill(1),
    exitEpoch: Infinity,
  }));
  return stateAt(8, { validators, balances: [1, 2, 3, 4] }, "phase0").bytes;
}

export const filter = {
  statuses: ["active"],
  ids: [1, 2, 3],
  withdrawalAddress: "0x".padEnd(42, "01"),
};
export const route = "/eth/v1/beacon/states/head/validators?status=active&id=1,2,3&limit=1";
