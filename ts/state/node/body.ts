// The bytes of an answer, gathered in one buffer whatever the number and size of its pieces.

import { CressetError } from "../../error.ts";

type Resizable = ArrayBuffer & { resize(size: number): void };
type Maker = new (size: number, most: { maxByteLength: number }) => Resizable;
/** Node 20 has these, and the types of ES2023 do not. */
const Resizable = ArrayBuffer as unknown as Maker;

/** Past this, a body moves to a buffer that grows in place and can be given back at once. */
const smallSizeMax = 2 ** 24;

export class Body {
  size = 0;
  #room: Uint8Array = new Uint8Array(0);
  #large: Resizable | undefined;

  constructor(private readonly sizeMax: number) {}

  get bytes(): Uint8Array {
    return this.#room.subarray(0, this.size);
  }

  /** The caller holds the total to `sizeMax`. */
  append(piece: Uint8Array): void {
    const size = this.size + piece.length;
    if (size > this.#room.length) this.#grow(size);
    this.#room.set(piece, this.size);
    this.size = size;
  }

  /** Frees a large body now, and not when the collector comes to it. */
  release(): void {
    this.#large?.resize(0);
    [this.#room, this.size] = [new Uint8Array(0), 0];
  }

  #grow(size: number): void {
    try {
      const room = size > smallSizeMax ? this.#largeRoom(size) : new Uint8Array(2 * size);
      if (room.buffer !== this.#room.buffer) room.set(this.bytes);
      this.#room = room;
    } catch (cause) {
      const message = `the system refused ${size.toLocaleString("en-US")} bytes for a download.`;
      throw new CressetError("out_of_memory", message, { cause });
    }
  }

  #largeRoom(size: number): Uint8Array {
    const length = Math.min(size + smallSizeMax, this.sizeMax);
    this.#large ??= new Resizable(0, { maxByteLength: this.sizeMax });
    this.#large.resize(length);
    return new Uint8Array(this.#large, 0, length);
  }
}
