// Reads validator ids from a file: a plain list, a table with a header, or a JSON array.

import { CressetError } from "../error.ts";
import { decodeText, readTextFile } from "../state/text-file.ts";
import { parseId } from "../state/validator-filter.ts";

export type Id = ReturnType<typeof parseId>;
type Line = { number: number; text: string };

/** Room for the key of every validator on mainnet. */
const sizeMax = 2 ** 28;
/** Titles and notes may stand above a table's header. */
const headerLineMax = 10;
/** Best first: a column called `index` may only number the rows. */
const headings = [
  /^(validator)?(pub(lic)?)?keys?$/,
  /^validator(index|indices|ids?)$/,
  /^(index|indices|validators?|ids?)$/,
];

/** @throws CressetError whose message names the file, and the line that holds no id. */
export async function readIdFile(path: string): Promise<Id[]> {
  const source = path === "-" ? "standard input" : path;
  const text = path === "-" ? await readStandardInput() : await readTextFile(path, sizeMax);
  const ids = text.trimStart().startsWith("[") ? fromJson(text, source) : fromLines(text, source);
  if (ids.length > 0) return ids;
  throw new CressetError("invalid_id", `${source}: expected indices or public keys, got none.`);
}

async function readStandardInput(): Promise<string> {
  const pieces: Buffer[] = [];
  let size = 0;
  for await (const piece of process.stdin) {
    size += piece.length;
    if (size > sizeMax) throw new CressetError("too_large", "expected at most 256 MiB of ids.");
    pieces.push(piece);
  }
  return decodeText(Buffer.concat(pieces), "standard input");
}

/** Objects are read by their `pubkey`, as in a deposit_data.json, or else by their `index`. */
function fromJson(text: string, source: string): Id[] {
  const items = within(source, () => JSON.parse(text));
  return items.map((item: { pubkey?: string; index?: string } | null, position: number) =>
    within(`${source}, item ${position + 1}`, () =>
      parseId((item?.pubkey ?? item?.index ?? item) as string),
    ),
  );
}

function fromLines(text: string, source: string): Id[] {
  const lines = text
    .split("\n")
    .map((line, index) => ({ number: index + 1, text: line }))
    .filter((line) => !/^\s*#(?![,;\t])|^[\s,;"]*$/.test(line.text));
  const table = findHeader(lines);
  const cellsOf = table?.cellsOf ?? ((line: string) => listCells(line, lines.length > 1));
  return lines
    .slice(table?.firstRow)
    .flatMap(({ number, text }) =>
      within(`${source}, line ${number}`, () => cellsOf(text).map(parseId)),
    );
}

function findHeader(lines: Line[]) {
  for (const [position, { text }] of lines.slice(0, headerLineMax).entries()) {
    // A line that begins with an id is data, and must never be passed over as a title.
    if (/^[\s"']*(0x|\d+["']?\s*($|[,;|\t#])|[\da-f]{20})/i.test(text)) return undefined;
    const separator = /[,;\t|]/.exec(text.replace(/"[^"]*"/g, ""))?.[0];
    const names = split(text, separator).map((cell) => cell.toLowerCase().replace(/[^a-z]/g, ""));
    const column = headings
      .map((heading) => names.findIndex((name) => heading.test(name)))
      .find((found) => found >= 0);
    if (column === undefined) continue;
    const cellsOf = (line: string): string[] => {
      const cells = split(line, separator);
      if (!cells.slice(names.length).some(Boolean)) return [cells[column] ?? ""];
      throw new Error(`expected the header's ${names.length} columns, got ${cells.length}.`);
    };
    return { firstRow: position + 1, cellsOf };
  }
  return undefined;
}

function split(line: string, separator: string | undefined): string[] {
  const cells = [""];
  for (const [piece] of line.matchAll(/"[^"]*"|[,;\t|]|[^",;\t|]+|"/g)) {
    if (piece === separator) cells.push("");
    else cells[cells.length - 1] += piece;
  }
  return cells.map(unquote);
}

/** Among other lines, `1,234` may as well be one index that a spreadsheet grouped. */
function listCells(line: string, isOneOfMany: boolean): string[] {
  const text = line.replace(/#.*/, "").trim();
  if (isOneOfMany && /^[1-9]\d{0,2}([, ]\d{3}){1,2}$/.test(text)) {
    throw new Error(`"${text}" may be one index or several. Write one on each line, digits only.`);
  }
  const cells = (text.match(/"[^"]*"|[^\s,;]+/g) ?? []).map(unquote).filter(Boolean);
  const isKey = (cell: string): boolean => cell.length >= 96;
  if (isOneOfMany && cells.some(isKey) && !cells.every(isKey)) {
    throw new Error("expected ids alone, or a header that names the pubkey or index column.");
  }
  return cells;
}

/** Spreadsheets keep a cell as text by a leading apostrophe, or by `="..."`. */
function unquote(cell: string): string {
  return cell.replace(/^[\s"'=]+/, "").replace(/(?<![\s"'])[\s"']+$/, "");
}

function within<Result>(place: string, read: () => Result): Result {
  try {
    return read();
  } catch (cause) {
    throw new CressetError("invalid_id", `${place}: ${(cause as Error).message}`, { cause });
  }
}
