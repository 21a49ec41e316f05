// Parses Server-Sent Events: https://html.spec.whatwg.org/multipage/server-sent-events.html

import { CressetError } from "../../error.ts";

export type NodeEvent = { event: string; data: string };

/** Of a line, and of an event's data, in characters. */
const eventLengthMax = 2 ** 20;

export class EventParser {
  readonly #decoder = new TextDecoder();
  #line = "";
  #isAfterReturn = false;
  #event = "";
  #data = "";
  /** Lines that have ended, comments among them: the signs of a live stream. */
  lineCount = 0;

  constructor(private readonly label: string) {}

  /** The events that `piece` completes. @throws CressetError `too_large`. */
  *push(piece: Uint8Array): Generator<NodeEvent, void> {
    const text = this.#decoder.decode(piece, { stream: true });
    if (text === "") return;
    const parts = text.slice(this.#isAfterReturn && text[0] === "\n" ? 1 : 0).split(/\r\n?|\n/);
    this.#isAfterReturn = text.endsWith("\r");
    for (const [index, part] of parts.entries()) {
      this.#line = this.#bounded(this.#line + part);
      const event = index < parts.length - 1 ? this.#endLine() : undefined;
      if (event !== undefined) yield event;
    }
  }

  #endLine(): NodeEvent | undefined {
    const line = this.#line;
    this.#line = "";
    this.lineCount++;
    const [, field, value = ""] = /^(event|data)(?:: ?(.*))?$/s.exec(line) ?? [];
    if (field === "event") this.#event = value;
    if (field === "data") this.#data = this.#bounded(`${this.#data}${value}\n`);
    if (line !== "") return undefined;
    const [event, data] = [this.#event || "message", this.#data];
    [this.#event, this.#data] = ["", ""];
    return data === "" ? undefined : { event, data: data.slice(0, -1) };
  }

  #bounded(text: string): string {
    if (text.length <= eventLengthMax) return text;
    const expected = `expected events of at most ${eventLengthMax.toLocaleString("en-US")}`;
    throw new CressetError("too_large", `${this.label}: ${expected} characters, got more.`);
  }
}
