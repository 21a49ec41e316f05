// Writes era files, sharing nothing with the reader: snappyjs compresses, and the rest is here.

import { compress } from "snappyjs";

const crcTable = Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  return crc;
});

function maskedChecksum(bytes) {
  let crc = -1;
  for (let index = 0; index < bytes.length; index++) {
    crc = crcTable[(crc ^ bytes[index]) & 0xff] ^ (crc >>> 8);
  }
  return (((~crc >>> 15) | (~crc << 17)) + 0xa282ead8) >>> 0;
}

function frame(bytes) {
  const chunks = [Buffer.from("\xff\x06\x00\x00sNaPpY", "latin1")];
  for (let start = 0; start < bytes.length; start += 65536) {
    const plain = bytes.subarray(start, start + 65536);
    const compressed = compress(plain);
    const head = Buffer.alloc(8);
    head.writeUIntLE(compressed.length + 4, 1, 3);
    head.writeUInt32LE(maskedChecksum(plain), 4);
    chunks.push(head, compressed);
  }
  return Buffer.concat(chunks);
}

export function eraRecord(type, data = Buffer.alloc(0)) {
  const header = Buffer.from(type.padEnd(16, "0"), "hex");
  header.writeUIntLE(data.length, 2, 6);
  return Buffer.concat([header, data]);
}

function slotIndex(firstSlot, offsets) {
  const words = BigInt64Array.from([firstSlot, ...offsets, offsets.length], BigInt);
  return eraRecord("6932", Buffer.from(words.buffer));
}

/**
 * One group. `blocks` maps slots to SSZ, in order. With `emptyAtStart`, an empty slot points at
 * the group's first byte.
 */
export function eraGroup({ state, blocks = new Map(), slotCount = 8192, ...quirks }) {
  const slot = Number(Buffer.from(state.subarray(40, 48)).readBigUInt64LE());
  const records = [];
  let size = 0;
  const append = (record) => {
    records.push(record);
    size += record.length;
    return size - record.length;
  };
  append(eraRecord("6532"));
  const positions = new Map();
  for (const [at, block] of blocks) positions.set(at, append(eraRecord("0100", frame(block))));
  const statePosition = append(eraRecord("0200", frame(state)));
  if (quirks.otherRecord) append(eraRecord("7777", Buffer.from("from a later version")));
  if (slot > 0) {
    const empty = quirks.emptyAtStart ? 0 : size;
    const offsetOf = (_, index) => (positions.get(slot - slotCount + index) ?? empty) - size;
    append(slotIndex(slot - slotCount, Array.from({ length: slotCount }, offsetOf)));
  }
  append(slotIndex(slot, [statePosition - size]));
  return Buffer.concat(records);
}
