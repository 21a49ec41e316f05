// How the databases differ in syntax, and in what lets an index seek.

import type { Key } from "./keys.ts";

/** `mysql` serves MariaDB too. */
export type DialectName = "postgres" | "sqlite" | "mysql";

/** A value for a driver to bind. */
export type SqlParameter = string | number | bigint | boolean | Buffer;

/** A cursor's value in a query. */
export interface Binding {
  parameter: SqlParameter;
  /** The SQL around the placeholder, if it needs any. */
  wrap?: (place: string, column: string) => string;
}

/** A value that a database would round or cannot read. The message says what it can hold. */
export class UnfitValue extends Error {}

/** Whether a date or a time has a month or a day of zero, as only MySQL allows. */
export function isZeroDate(text: string): boolean {
  return /^\d{4}-(?:00|\d\d-00)/.test(text);
}

export function fitsBits(bits: number, value: bigint): boolean {
  return BigInt.asIntN(bits, value) === value;
}

export interface Dialect {
  quote: string;
  /** Whether placeholders are `$1`, `$2` and so on, or `?`. */
  numbersParameters: boolean;
  /** Whether it has `NULLS FIRST` and `NULLS LAST`. */
  ordersNulls: boolean;
  /** Whether an index says where its NULLs stand. Otherwise NULL is its least value. */
  indexPlacesNulls: boolean;
  /** Whether an index can still seek when the key stands in `(a, b) > (?, ?)`. */
  seeksInRow(key: Key): boolean;
  /** `IS NULL`, spelled so that an index seeks among the NULLs and gives their order. */
  seekNull(column: string): string;
}

export const plainNull = (column: string): string => `${column} IS NULL`;

export const dialects: Record<DialectName, Dialect> = {
  postgres: {
    quote: '"',
    numbersParameters: true,
    ordersNulls: true,
    indexPlacesNulls: true,
    seeksInRow: () => true,
    seekNull: plainNull,
  },
  sqlite: {
    // In double quotes, a misspelled column would be read as a string and sort nothing.
    quote: "`",
    numbersParameters: false,
    ordersNulls: true,
    indexPlacesNulls: false,
    seeksInRow: (key) => key.expression === undefined,
    seekNull: plainNull,
  },
  mysql: {
    quote: "`",
    numbersParameters: false,
    ordersNulls: false,
    indexPlacesNulls: false,
    seeksInRow: () => false,
    // The second test never holds, but makes a range of the first. Alone, that is a lookup, after
    // which MySQL sorts all the NULLs and MariaDB reads them from their start.
    seekNull: (column) => `(${column} IS NULL OR ${column} < NULL)`,
  },
};
