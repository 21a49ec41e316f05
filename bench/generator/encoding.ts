// Just enough of SSZ's encoding to write a state without the code that is being measured.

/** A container's field. One of variable size is wrapped, since it goes behind an offset. */
export type Field = Buffer | { variable: Buffer };

/** Writes `Infinity` as the far-future epoch, 2^64 - 1. */
export function writeUint64(target: Buffer, offset: number, value: number): void {
  if (value === Infinity) {
    target.fill(0xff, offset, offset + 8);
    return;
  }
  target.writeUInt32LE(value % 2 ** 32, offset);
  target.writeUInt32LE(Math.floor(value / 2 ** 32), offset + 4);
}

export function uint64(...values: number[]): Buffer {
  const bytes = Buffer.alloc(8 * values.length);
  for (const [index, value] of values.entries()) writeUint64(bytes, 8 * index, value);
  return bytes;
}

/** The encoding of `count` elements of fixed size, each given as its fields. */
export function sequence(count: number, element: (index: number) => Buffer[]): Buffer {
  return Buffer.concat(Array.from({ length: count }, (_, index) => element(index)).flat());
}

/** The fields are encoded in the order of their keys. */
export function container(fields: Record<string, Field>): Buffer {
  const values = Object.values(fields);
  let offset = values.reduce((sum, field) => sum + ("variable" in field ? 4 : field.length), 0);
  const variableParts: Buffer[] = [];
  const fixedParts = values.map((field) => {
    if (!("variable" in field)) return field;
    const pointer = uint64(offset).subarray(0, 4);
    offset += field.variable.length;
    variableParts.push(field.variable);
    return pointer;
  });
  return Buffer.concat([...fixedParts, ...variableParts]);
}
