// Writing to the document. Every string goes in as text, and only if it has changed, so that a
// refresh neither drops a selection nor makes a screen reader repeat itself.

export type Tone = "good" | "warn" | "bad" | "plain";

export interface Column<Row> {
  label: string;
  /** A class of page.css. */
  kind?: "name" | "number" | "date" | "hex" | "long";
  cell(row: Row): string;
}

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

export function element(
  tag: string,
  attributes: Record<string, string>,
  ...children: (Node | string)[]
): HTMLElement {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function setText(id: string, text: string, tone: Tone = "plain"): void {
  const target = byId(id);
  if (target.textContent !== text) target.textContent = text;
  target.dataset.tone = tone;
}

export function setChildren(id: string, children: Node[]): void {
  const target = byId(id);
  const isSame = (child: Node, at: number): boolean =>
    child.isEqualNode(target.childNodes.item(at));
  if (children.length === target.childNodes.length && children.every(isSame)) return;
  target.replaceChildren(...children);
}

/** The roles keep it a table for a screen reader where a phone lays it out as cards. */
export function setTable<Row>(id: string, columns: Column<Row>[], rows: Row[]): void {
  const heads = columns.map(({ label, kind = "" }) =>
    element("th", { role: "columnheader", scope: "col", class: kind === "hex" ? "" : kind }, label),
  );
  const cellsOf = (row: Row): HTMLElement[] =>
    columns.map(({ label, kind = "", cell }) =>
      element("td", { role: "cell", class: kind, "data-label": label }, cell(row)),
    );
  const line = (cells: HTMLElement[]): HTMLElement => element("tr", { role: "row" }, ...cells);
  byId(id).setAttribute("role", "table");
  byId(id).hidden = rows.length === 0;
  setChildren(id, [
    element("thead", { role: "rowgroup" }, line(heads)),
    element("tbody", { role: "rowgroup" }, ...rows.map(cellsOf).map(line)),
  ]);
}
