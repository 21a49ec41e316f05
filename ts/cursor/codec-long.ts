// The compressed form of a token, for keys that do not fit the usual one. It is a token of one
// `bytes` key, which holds the deflated unsealed token of the real keys.

import { Buffer } from "node:buffer";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { addon } from "../addon/addon.ts";
import { CressetError } from "../error.ts";
import { frameOf, readFrames } from "./codec-frames.ts";
import { checkToken, keysSizeMax, keysTooLarge } from "./codec-values.ts";

export type NativeOptions = ConstructorParameters<typeof addon.CursorCodec>[0];

/** No other token begins so. */
const mark = "_";
/** Room for keys at their limit that do not compress. */
const longTokenLengthMax = 6_000_000;

export function isLongToken(token: unknown): boolean {
  return typeof token === "string" && token.startsWith(mark);
}

export class LongCodec {
  readonly #inner;
  readonly #outer;

  constructor(options: NativeOptions) {
    this.#inner = new addon.CursorCodec({ ...options, secrets: [], lifetimeMs: null });
    this.#inner.setScope("");
    this.#outer = new addon.CursorCodec({
      ...options,
      keys: [{ name: "keys", type: "bytes", nullable: false }],
      layout: options.layout + mark,
    });
  }

  encode(frames: string, scope: string, nowMs: number): string {
    const bytes = Buffer.from(this.#inner.encode(frames, 0), "base64url");
    if (bytes.length > keysSizeMax) throw keysTooLarge("encode");
    this.#outer.setScope(scope);
    return mark + this.#outer.encode(frameOf(deflateRawSync(bytes).toString("hex")), nowMs);
  }

  /** Nothing is inflated before the seal, the scope and the expiry are checked. */
  decode(token: string, scope: string, nowMs: number): string {
    checkToken(token, longTokenLengthMax);
    this.#outer.setScope(scope);
    const [hex] = readFrames(this.#outer.decode(token.slice(mark.length), nowMs));
    return this.#inner.decode(inflate(Buffer.from(hex ?? "", "hex")).toString("base64url"), 0);
  }
}

function inflate(bytes: Buffer): Buffer {
  try {
    return inflateRawSync(bytes, { maxOutputLength: keysSizeMax });
  } catch (cause) {
    const message = "the cursor is malformed: its keys do not inflate, or are over the limit.";
    throw new CressetError("cursor_malformed", message, { cause });
  }
}
