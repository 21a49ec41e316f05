// Reads validator ids from a table with a header: CSV, or the like with another separator.

import { createRequire } from "node:module";
import type * as Csv from "csv-parse/sync";
import { withoutStackTraces } from "../refusal.ts";
import { type Id, parseCell, unquote } from "./id-cell.ts";
import { hasMoreLines, tooMany } from "./input-text.ts";

export interface Header {
  /** Where the rows below it start. */
  end: number;
  separator: string;
  columnCount: number;
  /** The columns that may hold ids, best first. */
  columns: number[];
}

/** Nearly twice the validators on mainnet. */
const lineCountMax = 2 ** 22;
const rowSizeMax = 2 ** 20;
/** As in Excel. */
const columnCountMax = 2 ** 14;

/** Best first: a column called `index` may only number the rows. */
const headings = [
  /^(validator)?(pub(lic)?)?keys?$/,
  /^validator(index|indices|ids?)$/,
  /^(index|indices|validators?|ids?)$/,
];

let csv: typeof Csv | undefined;

function parseCsv(input: Buffer | string, separator: string, options: Csv.Options): string[][] {
  csv ??= createRequire(import.meta.url)("csv-parse/sync") as typeof Csv;
  return csv.parse(input, {
    delimiter: separator,
    record_delimiter: "\n",
    ltrim: true,
    skip_empty_lines: true,
    relax_column_count: true,
    // For `="0x..."`, and for a note such as `19" rack`.
    relax_quotes: true,
    // The size counts no separators, so the rest of a row that is too wide goes into one cell.
    max_record_size: rowSizeMax,
    ignore_last_delimiters: columnCountMax + 1,
    ...options,
  });
}

/** The header that starts at `offset`, if the row there names a column of ids. */
export function readHeader(text: string, offset: number): Header | undefined {
  const start = text.slice(offset, offset + rowSizeMax);
  const separator = /[,;\t|]|(?=\n)/.exec(start.replace(/"[^"]*"/g, ""))?.[0] || ",";
  let cells: string[] = [];
  let size = 0;
  const keep = (record: string[], { bytes }: { bytes: number }): string[] => {
    [cells, size] = [record, bytes];
    return record;
  };
  try {
    parseCsv(start, separator, { to: 1, on_record: keep });
  } catch {
    // A title need not be CSV.
    return undefined;
  }
  const names = cells.map((cell) => cell.toLowerCase().replace(/[^a-z]/g, ""));
  const columns = headings
    .map((heading) => names.findIndex((name) => heading.test(name)))
    .filter((column) => column >= 0);
  if (columns.length === 0) return undefined;
  const end = offset + Buffer.from(start).toString("utf8", 0, size).length;
  return { end, separator, columnCount: names.length, columns };
}

/** @throws what `refuse` does, which is given a fault and the offset of its row in `text`. */
export function readTable(
  text: string,
  header: Header,
  add: (id: Id) => void,
  refuse: (fault: unknown, offset: number) => never,
): void {
  if (hasMoreLines(text, lineCountMax)) throw tooMany(lineCountMax, "lines in a table");
  const rows = Buffer.from(text.slice(header.end));
  const readRow = rowReader(header);
  const comments = { comment: "#", comment_no_infix: true };
  let rowStart = 0;
  const take = (cells: string[], { bytes: rowEnd }: { bytes: number }): null => {
    // A lax reading lets a quote that was left open take in the rows up to the next quote.
    if (cells.some((cell) => cell.startsWith('"') && cell.includes("\n"))) {
      const strict = { ...comments, relax_quotes: false, rtrim: true };
      parseCsv(rows.subarray(rowStart, rowEnd), header.separator, strict);
    }
    const id = readRow(cells.map(unquote));
    if (id !== undefined) add(id);
    rowStart = rowEnd;
    return null;
  };
  try {
    withoutStackTraces(() => parseCsv(rows, header.separator, { ...comments, on_record: take }));
  } catch (fault) {
    const filled = /^[ \t]*[^\s#]/gm;
    filled.lastIndex = header.end + rows.toString("utf8", 0, rowStart).length;
    refuse(explain(fault), filled.exec(text)?.index ?? text.length);
  }
}

/** The first row settles the column: a row's number must not stand in for a key that is missing. */
function rowReader({ columns, columnCount }: Header): (cells: string[]) => Id | undefined {
  let chosen: number | undefined;
  return (cells) => {
    if (!cells.some(Boolean)) return undefined;
    if (cells.findLastIndex(Boolean) >= columnCount) {
      throw new Error(`expected the header's ${columnCount} columns, got ${cells.length}.`);
    }
    const column = columns.find((each) => cells[each]);
    if (column === undefined) throw new Error("expected an id, got an empty cell.");
    chosen ??= column;
    if (column === chosen) return parseCell(cells[column] as string);
    const gap = columns.indexOf(column) < columns.indexOf(chosen) ? column : chosen;
    throw new Error(`column ${gap + 1} has ids in some rows only. Fill it, or remove it.`);
  };
}

function explain(fault: unknown): unknown {
  if (csv === undefined || !(fault instanceof csv.CsvError)) return fault;
  const isLong = fault.code === "CSV_MAX_RECORD_SIZE";
  const message = isLong
    ? "expected a row of at most 1 MiB, got more. A quote may be left open."
    : "a quote that opens a cell is not closed at the cell's end.";
  return new Error(message, { cause: fault });
}
