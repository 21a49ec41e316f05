// The WHERE and the ORDER BY of a keyset query, as the arguments of a tagged template.

import { checkOptionNames } from "../options.ts";
import type { DialectName, SqlParameter } from "./dialect.ts";
import type { Codec } from "./keys.ts";
import { targetOf, writerOf } from "./sql.ts";
import type { SqlWriter } from "./sql-writer.ts";
import {
  type Plan,
  plansOf,
  requestOptions,
  resultOf,
  type Seeking,
  type StructureOptions,
} from "./structure.ts";

/** Trusted SQL between values that must be bound. Pass it on as `tag(strings, ...values)`. */
export interface SqlTemplate {
  strings: TemplateStringsArray;
  /** A bigint is given as text, which every driver can bind. */
  values: Exclude<SqlParameter, bigint>[];
}

/** A page's or a connection's request, and the database to ask. */
export interface TemplateOptions extends StructureOptions {
  dialect: DialectName;
}

/** As `SqlClauses`, with each value in its place. */
export interface TemplateClauses {
  where: SqlTemplate;
  /** It has no values. */
  orderBy: SqlTemplate;
  rowLimit?: number;
}

/** No name or expression of a key holds one. */
const gap = "\0";
const knownStringsMax = 1024;
/** A tag expects the same array for the same text: postgres.js keeps each one that it meets. */
const knownStrings = new Map<string, TemplateStringsArray>();

export function toTemplate(
  codec: Codec,
  options: TemplateOptions & Seeking,
  isSealed: boolean,
): TemplateClauses | TemplateClauses[] {
  checkOptionNames(options, { dialect: true, ...requestOptions }, "toTemplate");
  const writer = writerOf(codec.keys, options, isSealed, "toTemplate");
  return resultOf(plansOf(codec, options, targetOf(options)), options, (plan) => ({
    where: whereTemplate(writer, plan),
    orderBy: { strings: stringsOf(writer.orderBy(plan)), values: [] },
  }));
}

export function whereTemplate(writer: SqlWriter, plan: Plan): SqlTemplate {
  const values: SqlTemplate["values"] = [];
  const text = writer.where(plan, (parameter) => {
    // Only SQLite gets bigints, which some of its drivers cannot bind. The plus takes away the
    // cast's affinity, which would keep an index on an expression from being used.
    const isBigint = typeof parameter === "bigint";
    values.push(isBigint ? String(parameter) : parameter);
    return isBigint ? `+CAST(${gap} AS INTEGER)` : gap;
  });
  return { strings: stringsOf(text), values };
}

function stringsOf(text: string): TemplateStringsArray {
  const known = knownStrings.get(text);
  if (known !== undefined) return known;
  const raw = Object.freeze(text.split(gap));
  const strings = Object.freeze(Object.defineProperty([...raw], "raw", { value: raw }));
  if (knownStrings.size === knownStringsMax) knownStrings.clear();
  knownStrings.set(text, strings as TemplateStringsArray);
  return strings as TemplateStringsArray;
}
