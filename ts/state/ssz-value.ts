// Turns valid SSZ into JavaScript values, by the type descriptors that the addon holds.

/**
 * A value of any SSZ type, exactly: bigint from uint64 up, `Uint8Array` for bytes, booleans for
 * bits, and objects with camelCase keys for containers.
 */
export type SszValue =
  number | bigint | boolean | Uint8Array | SszValue[] | { [field: string]: SszValue };

/** What `describe.zig` writes. */
export type SszType = { size: number; variable: boolean; length: number } & (
  | { kind: "uint" | "byte" | "boolean" | "bitvector" | "bitlist" }
  | { kind: "vector" | "list"; element: SszType }
  | { kind: "container"; fields: { name: string; position: number; type: SszType }[] }
);

export type Decoder = (bytes: Uint8Array) => SszValue;

type Reader = (view: DataView, start: number, end: number) => SszValue;

export function makeDecoder(type: SszType): Decoder {
  const read = makeReader(type);
  return (bytes) =>
    read(new DataView(bytes.buffer), bytes.byteOffset, bytes.byteOffset + bytes.length);
}

function makeReader(type: SszType): Reader {
  switch (type.kind) {
    case "boolean":
      return (view, start) => view.getUint8(start) === 1;
    case "byte":
    case "uint":
      return type.size === 1 ? (view, start) => view.getUint8(start) : readBigint;
    case "bitvector":
      return (view, start) => readBits(view, start, type.length);
    case "bitlist":
      return (view, start, end) =>
        readBits(view, start, (end - start) * 8 + 23 - Math.clz32(view.getUint8(end - 1)));
    case "vector":
    case "list":
      return type.element.kind === "byte" ? readBytes : makeListReader(type.element);
    case "container":
      return makeContainerReader(type.fields);
  }
}

function readBigint(view: DataView, start: number, end: number): bigint {
  const low = view.getBigUint64(start, true);
  return start + 8 === end ? low : low | (readBigint(view, start + 8, end) << 64n);
}

function readBits(view: DataView, start: number, length: number): boolean[] {
  return Array.from(
    { length },
    (_, bit) => (view.getUint8(start + (bit >> 3)) >> (bit % 8)) % 2 > 0,
  );
}

function readBytes(view: DataView, start: number, end: number): Uint8Array {
  return new Uint8Array(view.buffer, start, end - start).slice();
}

function makeListReader(element: SszType): Reader {
  const read = makeReader(element);
  return (view, start, end) => {
    const items: SszValue[] = [];
    if (!element.variable) {
      for (let at = start; at < end; at += element.size)
        items.push(read(view, at, at + element.size));
      return items;
    }
    const offsetsEnd = start === end ? end : start + view.getUint32(start, true);
    for (let at = start; at < offsetsEnd; at += 4) {
      const itemEnd = at + 4 === offsetsEnd ? end : start + view.getUint32(at + 4, true);
      items.push(read(view, start + view.getUint32(at, true), itemEnd));
    }
    return items;
  };
}

function makeContainerReader(fields: Extract<SszType, { kind: "container" }>["fields"]): Reader {
  const members = fields.map(({ name, position, type }, index) => {
    const read = makeReader(type);
    const next = fields.slice(index + 1).find((field) => field.type.variable)?.position;
    const readMember: Reader = type.variable
      ? (view, start, end) => {
          const memberEnd = next === undefined ? end : start + view.getUint32(start + next, true);
          return read(view, start + view.getUint32(start + position, true), memberEnd);
        }
      : (view, start) => read(view, start + position, start + position + type.size);
    return { key: camelCase(name), read: readMember };
  });
  return (view, start, end) => {
    const value: Record<string, SszValue> = {};
    for (const { key, read } of members) value[key] = read(view, start, end);
    return value;
  };
}

function camelCase(name: string): string {
  return name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}
