// The diff of two states, by a plain walk over the values that Lodestar deserializes.

import { getValidatorStatus } from "@lodestar/types";

const same = (a, b) => Buffer.compare(a, b) === 0;
const isList = (type) => type.elementType !== undefined;
const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** A side is `{ type, value }`, or undefined. The result is sorted by path. */
export function expectedFields(a, b, path = "") {
  const { type } = a ?? b;
  if (type.fields) {
    const keys = new Set([a, b].flatMap((side) => Object.keys(side?.type.fields ?? {})));
    const member = (side, key) =>
      side?.type.fields[key] && { type: side.type.fields[key], value: side.value[key] };
    return [...keys]
      .flatMap((key) =>
        expectedFields(member(a, key), member(b, key), `${path}${path && "."}${snakeCase(key)}`),
      )
      .sort(byPath);
  }
  if (a && b && same(a.type.serialize(a.value), b.type.serialize(b.value))) return [];
  if (!isList(type)) return [{ kind: "value", path, before: scalar(a), after: scalar(b) }];
  const [before, after] = [a, b].map((side) => side?.value.length ?? null);
  const item = (side, index) => side.type.elementType.serialize(side.value[index]);
  let changedCount = 0;
  for (let index = 0; index < Math.min(before ?? 0, after ?? 0); index++) {
    if (!same(item(a, index), item(b, index))) changedCount++;
  }
  return [{ kind: "list", path, before, after, changedCount }];
}

export const byPath = (a, b) => (a.path < b.path ? -1 : 1);

function scalar(side) {
  if (side === undefined) return null;
  if (side.value === Infinity) return 2n ** 64n - 1n;
  if (typeof side.value !== "object") return BigInt(side.value);
  return new Uint8Array(side.type.serialize(side.value));
}

/** `passes` is given a validator with its index and status, from either state. */
export function expectedValidators(a, b, slotsPerEpoch, passes = (_entry) => true) {
  const entriesOf = ({ validators, balances, slot }) =>
    validators.map((validator, index) => ({
      ...validator,
      index,
      balance: BigInt(balances[index]),
      status: getValidatorStatus(validator, Math.floor(slot / slotsPerEpoch)),
    }));
  const [olds, news] = [a, b].map(entriesOf);
  const rows = [];
  for (let index = 0; index < Math.max(olds.length, news.length); index++) {
    const [old, now] = [olds[index], news[index]];
    const changes = changesOf(old, now);
    if (changes.length === 0 || ![old, now].some((entry) => entry && passes(entry))) continue;
    const credentials = (entry) =>
      entry && (!old || !now || changes.includes("credentials"))
        ? new Uint8Array(entry.withdrawalCredentials)
        : null;
    rows.push({
      index,
      changes,
      statusBefore: old?.status ?? null,
      statusAfter: now?.status ?? null,
      balanceBefore: old?.balance ?? null,
      balanceAfter: now?.balance ?? null,
      balanceChange: (now?.balance ?? 0n) - (old?.balance ?? 0n),
      credentialsBefore: credentials(old),
      credentialsAfter: credentials(now),
    });
  }
  return rows;
}

function changesOf(old, now) {
  if (!old || !now) return [old ? "removed" : "joined"];
  return [
    !same(old.pubkey, now.pubkey) && "pubkey",
    old.status !== now.status && "status",
    !same(old.withdrawalCredentials, now.withdrawalCredentials) && "credentials",
    old.balance !== now.balance && "balance",
  ].filter(Boolean);
}
