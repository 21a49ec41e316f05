// Prints rows as a table, CSV or JSON Lines. Nothing is printed until the last row is there, so a
// failure never leaves a part that could pass for the whole.

import { print } from "./output.ts";
import type { Format } from "./selector-options.ts";
import { Spool } from "./spool.ts";

/** In JSON a number is a decimal string, as in the Beacon API. Null is an empty cell elsewhere. */
export type Cell = string | number | bigint | boolean | null;

export interface Column<Row> {
  name: string;
  cell(row: Row): Cell;
  /** A table aligns numbers on the right. */
  isNumber?: boolean;
}

/** Rows come in runs, since waiting for each alone would take longer than printing it. */
export type Runs<Row> = Iterable<Iterable<Row>> | AsyncIterable<Iterable<Row>>;

const pieceLength = 2 ** 18;

export async function printReport<Row>(
  format: Format,
  columns: Column<Row>[],
  runs: Runs<Row>,
): Promise<void> {
  const layout = layouts[format](columns);
  const spool = new Spool();
  try {
    let text = layout.header;
    for await (const rows of runs) {
      for (const row of rows) {
        text += layout.line(columns.map((column) => column.cell(row)));
        if (text.length < pieceLength) continue;
        await spool.add(text);
        text = "";
      }
    }
    await spool.add(text);
    for await (const piece of spool.pieces()) await print(layout.finish?.(piece) ?? piece);
  } finally {
    await spool.close();
  }
}

type Heading = Omit<Column<never>, "cell">;

interface Layout {
  header: string;
  line(cells: Cell[]): string;
  /** Given whole lines, once all have been made. */
  finish?(lines: Buffer): string;
}

const layouts: Record<Format, (columns: Heading[]) => Layout> = { table, csv, jsonl };

function table(columns: Heading[]): Layout {
  const widths = columns.map(() => 0);
  const measure = (cell: Cell, column: number): string => {
    const text = typeof cell === "string" ? cell.replace(/\p{Cc}/gu, " ") : String(cell ?? "-");
    widths[column] = Math.max(widths[column] ?? 0, text.length);
    return text;
  };
  const pad = (text: string, column: number): string =>
    text[columns[column]?.isNumber ? "padStart" : "padEnd"](widths[column] ?? 0);
  const line = (cells: Cell[]): string => `${cells.map(measure).join("\t")}\n`;
  const align = (text: string): string => text.split("\t").map(pad).join("  ").trimEnd();
  return {
    header: line(columns.map(({ name }) => name)),
    line,
    finish: (lines) => lines.toString().split("\n").map(align).join("\n"),
  };
}

function csv(columns: Heading[]): Layout {
  const line = (cells: Cell[]): string => `${cells.map(toCsv).join()}\n`;
  return { header: line(columns.map(({ name }) => name)), line };
}

function toCsv(cell: Cell): string {
  if (typeof cell !== "string") return String(cell ?? "");
  // A spreadsheet would run it as a formula.
  const text = /^(?!-\d+$)[=+\-@\t\r]/.test(cell) ? `'${cell}` : cell;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function jsonl(columns: Heading[]): Layout {
  const keys = columns.map(({ name }) => `${JSON.stringify(name)}:`);
  const member = (cell: Cell, column: number): string => {
    const isNumber = typeof cell === "number" || typeof cell === "bigint";
    return keys[column] + (isNumber ? `"${cell}"` : JSON.stringify(cell));
  };
  return { header: "", line: (cells) => `{${cells.map(member).join()}}\n` };
}
