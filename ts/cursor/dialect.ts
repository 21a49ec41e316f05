// How the databases differ in syntax, and in what lets an index seek.

import type { Key } from "./keys.ts";

/** `mysql` serves MariaDB too. */
export type DialectName = "postgres" | "sqlite" | "mysql";

/** A value for a driver to bind. */
export type SqlParameter = string | number | bigint | boolean | Buffer;

export interface Dialect {
  quote: string;
  /** Whether placeholders are `$1`, `$2` and so on, or `?`. */
  numbersParameters: boolean;
  /** Whether it has `NULLS FIRST` and `NULLS LAST`. */
  ordersNulls: boolean;
  /** Whether an index can still seek when the key stands in `(a, b) > (?, ?)`. */
  seeksInRow(key: Key): boolean;
}

export const dialects: Record<DialectName, Dialect> = {
  postgres: { quote: '"', numbersParameters: true, ordersNulls: true, seeksInRow: () => true },
  sqlite: {
    // In double quotes, a misspelled column would be read as a string and sort nothing.
    quote: "`",
    numbersParameters: false,
    ordersNulls: true,
    seeksInRow: (key) => key.expression === undefined,
  },
  mysql: { quote: "`", numbersParameters: false, ordersNulls: false, seeksInRow: () => false },
};
