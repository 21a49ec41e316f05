// One attempt at a GET: its redirects, its status, its time-out and its size.

import { CressetError } from "../../error.ts";
import { decode, type Place } from "./address.ts";
import { Body } from "./body.ts";
import { invalidAnswer, networkFault, PassingFault, statusFault } from "./faults.ts";

export interface TransferSettings {
  headers: Headers;
  secrets: string[];
  timeoutMs: number;
  signals: AbortSignal[];
}

export type OnProgress = (size: number, total: number | undefined) => void;

const redirectCountMax = 5;
/** So much must come within each time-out, or a drip could hold a download for years. */
const strideSize = 2 ** 16;
const errorSizeMax = 2 ** 14;
/** A shorter secret turns up in other URLs by chance. */
const tellingLengthMin = 8;

export class Transfer {
  readonly #controller = new AbortController();
  #timer: NodeJS.Timeout | undefined;
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  #response: Response | undefined;
  readonly #onAbort = (): void => {
    this.#controller.abort(this.settings.signals.find((signal) => signal.aborted)?.reason);
  };

  /** Close it, whatever the outcome. */
  constructor(
    private readonly place: Place,
    private readonly settings: TransferSettings,
  ) {
    for (const signal of settings.signals) signal.throwIfAborted();
    for (const signal of settings.signals) signal.addEventListener("abort", this.#onAbort);
  }

  /** The headers of an answer of status 200. */
  async start(accept: string): Promise<Headers> {
    this.expect("an answer");
    const response = await this.#follow(accept);
    this.#response = response;
    this.#reader = response.body?.getReader();
    if (response.status === 200) return response.headers;
    throw statusFault(this.place.label, response, await this.#detail());
  }

  /** Starts the time-out afresh. Null stops it. */
  expect(what: string | null): void {
    clearTimeout(this.#timer);
    if (what === null) return;
    const { timeoutMs } = this.settings;
    this.#timer = setTimeout(() => {
      const message = `${this.place.label}: timed out after ${timeoutMs / 1000} s without ${what}.`;
      this.#controller.abort(new PassingFault(message, "no"));
    }, timeoutMs);
  }

  /** The next piece, inflated if it came compressed. Undefined at the end. */
  async read(): Promise<Uint8Array | undefined> {
    this.#controller.signal.throwIfAborted();
    return (await this.#reader?.read().catch((error) => this.#fail(error)))?.value;
  }

  async readAll(sizeMax: number, onProgress?: OnProgress): Promise<Body> {
    const total = this.#total(sizeMax);
    const body = new Body(total ?? sizeMax);
    try {
      await this.drain(sizeMax, (piece) => {
        body.append(piece);
        onProgress?.(body.size, total);
      });
      return body;
    } catch (error) {
      body.release();
      throw error;
    }
  }

  /** Hands over each piece, and reads on when `take` is done with it. */
  async drain(sizeMax: number, take: (piece: Uint8Array) => unknown): Promise<void> {
    this.#total(sizeMax);
    for (let size = 0, due = 0; ; ) {
      if (size >= due) {
        this.expect("the next 64 KiB of the answer");
        due = size + strideSize;
      }
      const piece = await this.read();
      if (piece === undefined) return;
      size += piece.length;
      if (size > sizeMax) throw this.#tooLarge(sizeMax);
      await take(piece);
    }
  }

  close(): void {
    this.expect(null);
    for (const signal of this.settings.signals) signal.removeEventListener("abort", this.#onAbort);
    // A connection whose answer was read to its end is kept for the next request.
    this.#reader?.cancel().catch(() => {});
  }

  /** The size that the answer declares. @throws CressetError `too_large`. */
  #total(sizeMax: number): number | undefined {
    const headers = this.#response?.headers;
    const length = headers?.has("content-encoding") ? null : headers?.get("content-length");
    const total = length ? Number(length) : undefined;
    if (total !== undefined && total > sizeMax) throw this.#tooLarge(sizeMax, total);
    return total;
  }

  async #follow(accept: string): Promise<Response> {
    const { signal } = this.#controller;
    let { url } = this.place;
    let isHome = true;
    for (let count = 0; count <= redirectCountMax; count++) {
      const headers = new Headers(isHome ? this.settings.headers : undefined);
      headers.set("accept", accept);
      const response = await fetch(url, { headers, signal, redirect: "manual" }).catch((error) =>
        this.#fail(error),
      );
      const location = response.headers.get("location");
      if (![301, 302, 303, 307, 308].includes(response.status) || !location) return response;
      await response.body?.cancel().catch(() => {});
      url = this.#redirected(url, location);
      isHome &&= url.origin === this.place.url.origin;
    }
    throw this.#badRedirect(`more than ${redirectCountMax} times`);
  }

  #redirected(from: URL, location: string): URL {
    const url = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
    if (url === undefined || (url.protocol !== "https:" && url.protocol !== from.protocol)) {
      throw this.#badRedirect("to a URL that is malformed, or less safe than its own");
    }
    Object.assign(url, { username: "", password: "" });
    const text = `${url.href} ${decode(url.href)}`;
    const isTold = (secret: string): boolean =>
      secret.length >= tellingLengthMin && text.includes(secret);
    if (url.origin === this.place.url.origin || !this.settings.secrets.some(isTold)) return url;
    throw this.#badRedirect("to another origin, with what may be your key");
  }

  /** A server may repeat a key in any spelling, so it is quoted only if it was sent none. */
  async #detail(): Promise<string> {
    try {
      const { message } = parseJson(this.place.label, await this.readAll(errorSizeMax));
      if (typeof message !== "string" || this.settings.secrets.length > 0) return "";
      return ` (${message
        .slice(0, 200)
        .replace(/[^ -~]+|\.$/g, " ")
        .trim()})`;
    } catch {
      for (const signal of this.settings.signals) signal.throwIfAborted();
      return "";
    }
  }

  #fail(error: unknown): never {
    this.#controller.signal.throwIfAborted();
    throw networkFault(this.place.label, error, this.#response !== undefined);
  }

  #badRedirect(how: string): CressetError {
    return new CressetError("node_refused", `${this.place.label}: the server redirects ${how}.`);
  }

  #tooLarge(sizeMax: number, total?: number): CressetError {
    const [most, got = "more"] = [sizeMax, total].map((size) => size?.toLocaleString("en-US"));
    const message = `${this.place.label}: expected at most ${most} bytes, got ${got}.`;
    return new CressetError("too_large", message);
  }
}

/** @throws CressetError `invalid_answer`, which quotes none of it. */
export function parseJson(label: string, { bytes }: Body): Record<string, unknown> {
  try {
    const value = JSON.parse(new TextDecoder().decode(bytes));
    if (typeof value === "object" && value !== null) return value;
  } catch {
    // The parser's message would quote the text.
  }
  throw invalidAnswer(label, "a JSON object", "something else");
}
