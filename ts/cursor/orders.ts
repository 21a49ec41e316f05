// The sort orders that a service allows, of which a client chooses one by name.

import { checkOptionNames } from "../options.ts";
import { refusal } from "../refusal.ts";
import type { CursorOptions } from "./codec.ts";
import { type Cursor, defineCursor } from "./define.ts";
import { checkKeys, type Key, type KeyValues, type ScopeOptions } from "./keys.ts";

type KeyLists = Readonly<Record<string, readonly Key[]>>;

export interface OrdersOptions<Lists extends KeyLists = KeyLists>
  extends Omit<CursorOptions, "keys" | "name"> {
  /** The keys of each order, under the name that a client asks for. */
  readonly orders: Lists;
  /** For a request that names no order, which is otherwise refused. */
  readonly default?: NoInfer<keyof Lists & string>;
}

/** One of several cursors. A row needs the keys of them all, and a token holds those of one. */
export type ChosenCursor<Keys extends readonly Key[] = readonly Key[]> = {
  decode(token: string, options?: ScopeOptions): Keys extends unknown ? KeyValues<Keys> : never;
} & Cursor<Keys>;

export interface Orders<Lists extends KeyLists = KeyLists> {
  readonly names: readonly (keyof Lists & string)[];
  /**
   * Takes whatever a client sent. `undefined` and `null` choose the default.
   *
   * @throws CressetError `cursor_order_unknown` for anything else that is not one of `names`.
   */
  choose<const Name>(
    name: Name,
  ): ChosenCursor<Lists[[Name] extends [keyof Lists] ? Extract<keyof Lists, Name> : keyof Lists]>;
}

/**
 * Defines a cursor for each order. A token serves only the order that it was made for.
 *
 * @throws CressetError `invalid_option` as `defineCursor` does, or for an unknown default.
 * @example
 * const id = { name: "id", type: "bigint" } as const;
 * const orders = defineOrders({
 *   orders: { oldest: [id], cheapest: [{ name: "price", type: "decimal" }, id] },
 *   default: "oldest",
 * });
 * const cursor = orders.choose(url.searchParams.get("sort"));
 */
export function defineOrders<const Lists extends KeyLists>(
  options: OrdersOptions<Lists>,
): Orders<Lists> {
  checkOptionNames(options, known, "defineOrders");
  const { orders, default: fallback, ...shared } = options;
  const names = Object.freeze(namesOf(orders));
  const cursors = new Map<unknown, unknown>();
  for (const name of names) {
    const keys = checkKeys(orders[name] as readonly Key[], `orders.${name}`);
    cursors.set(name, defineCursor({ ...shared, keys, name }));
  }
  const expected = `one of ${names.map((name) => JSON.stringify(name)).join(", ")}`;
  if (fallback !== undefined && !cursors.has(fallback)) {
    throw refusal("invalid_option", "default", expected, fallback);
  }
  const choose = (name: unknown): unknown => {
    const cursor = cursors.get(name ?? fallback);
    if (cursor === undefined) throw refusal("cursor_order_unknown", "order", expected, name);
    return cursor;
  };
  return { names, choose } as Orders<Lists>;
}

const known = { orders: true, default: true, secret: true, expiresIn: true, clock: true } as const;

function namesOf(orders: unknown): string[] {
  const isRecord = typeof orders === "object" && orders !== null && !Array.isArray(orders);
  const names = isRecord ? Object.keys(orders) : [];
  if (names.length > 0) return names;
  throw refusal("invalid_option", "orders", "an object with the keys of each order", orders);
}
