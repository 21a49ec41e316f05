// Writes a plan's condition and order in one dialect, with the values kept apart from the text.

import { refusal } from "../refusal.ts";
import type { KeyValue, SortKey, Tree } from "./condition.ts";
import {
  type Binding,
  type Dialect,
  type DialectName,
  dialects,
  plainNull,
  type SqlParameter,
  UnfitValue,
} from "./dialect.ts";
import { type Binder, binderOf, formOf, type StoredForms } from "./dialect-values.ts";
import type { Key } from "./keys.ts";
import type { Plan } from "./structure.ts";

/**
 * Gives the text that stands for a parameter, and is called from left to right. Where one value of
 * a cursor is used again, so is its `slot`.
 */
export type Place = (parameter: SqlParameter, slot: object) => string;

type Column = { sql: string; bind: Binder };
type Leaves = { isNull(column: string): string; value(key: Key, value: KeyValue): string };

export class SqlWriter {
  readonly #dialect: Dialect;
  readonly #columns: Map<Key, Column>;
  readonly #isSealed: boolean;

  /** @throws CressetError `invalid_option` if `stored` is wrong or needed. */
  constructor(keys: readonly Key[], dialect: DialectName, stored: StoredForms, isSealed: boolean) {
    const columnOf = (key: Key) => ({
      sql: sqlOf(key, dialects[dialect].quote),
      bind: binderOf(key, dialect, formOf(key, stored)),
    });
    this.#dialect = dialects[dialect];
    this.#columns = new Map(keys.map((key) => [key, columnOf(key)]));
    this.#isSealed = isSealed;
  }

  /** The key's quoted column, or its expression in parentheses. */
  column(key: Key): string {
    return (this.#columns.get(key) as Column).sql;
  }

  /** A condition that is safe beside `AND`. */
  where({ conditions, areNull }: Plan, place: Place): string {
    if (conditions.length === 0) return "1 = 1";
    const isNull = areNull.includes(true) ? this.#dialect.seekNull : plainNull;
    const texts = conditions.map((tree) =>
      this.#write(tree, { isNull, value: this.#valueWriter(place) }),
    );
    return `(${texts.join(" AND ")})`;
  }

  orderBy({ order, areNull }: Plan): string {
    // Only an index that places NULLs as the order does can serve it, even where there are none.
    if (this.#dialect.indexPlacesNulls) {
      return order.map((sort) => this.#sortBy(sort)).join(", ");
    }
    return order
      .map((sort, at) => (at < areNull.length ? { ...sort, nulls: undefined } : sort))
      .map((sort) => this.#sortBy(sort))
      .join(", ");
  }

  #sortBy({ key, order, nulls }: SortKey): string {
    const sort = `${this.column(key)} ${order.toUpperCase()}`;
    if (nulls === undefined) return sort;
    if (this.#dialect.ordersNulls) return `${sort} NULLS ${nulls.toUpperCase()}`;
    // NULL is the least value there, and an index can serve only that order.
    if ((order === "asc") === (nulls === "first")) return sort;
    return `${this.column(key)} IS NULL ${nulls === "first" ? "DESC" : "ASC"}, ${sort}`;
  }

  #write(tree: Tree, leaves: Leaves): string {
    switch (tree.kind) {
      case "and":
        return tree.conditions.map((each) => this.#write(each, leaves)).join(" AND ");
      case "or":
        return `(${tree.conditions.map((each) => this.#write(each, leaves)).join(" OR ")})`;
      case "null":
        return leaves.isNull(this.column(tree.key));
      case "not-null":
        return `${this.column(tree.key)} IS NOT NULL`;
      case "compare":
        return `${this.column(tree.key)} ${tree.operator} ${leaves.value(tree.key, tree.value)}`;
      case "row": {
        const columns = tree.keys.map((key) => this.column(key));
        const values = tree.keys.map((key, at) => leaves.value(key, tree.values[at] as KeyValue));
        return `(${columns.join(", ")}) ${tree.operator} (${values.join(", ")})`;
      }
    }
  }

  /** For the values of one cursor, each of which is bound once. */
  #valueWriter(place: Place): Leaves["value"] {
    const bindings = new Map<Key, Map<KeyValue, Binding>>();
    return (key, value) => {
      const known = bindings.get(key) ?? new Map<KeyValue, Binding>();
      const binding = known.get(value) ?? this.#bind(key, value);
      bindings.set(key, known.set(value, binding));
      const text = place(binding.parameter, binding);
      return binding.wrap?.(text, this.column(key)) ?? text;
    };
  }

  /** A sealed token holds what the service put in. Any client can write an unsealed one. */
  #bind(key: Key, value: KeyValue): Binding {
    try {
      return (this.#columns.get(key) as Column).bind(value, this.#isSealed);
    } catch (error) {
      if (!(error instanceof UnfitValue)) throw error;
      const code = this.#isSealed ? "invalid_key_value" : "cursor_malformed";
      throw refusal(code, "toSql", `the cursor's ${key.name} to be ${error.message}`, value);
    }
  }
}

function sqlOf(key: Key, quote: string): string {
  if (key.expression !== undefined) return `(${key.expression})`;
  const path = [key.column ?? key.name].flat();
  return path.map((name) => quote + name.replaceAll(quote, quote + quote) + quote).join(".");
}
