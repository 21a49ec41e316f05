// The slot of a hash tag on Redis Cluster: CRC-16/XMODEM of its bytes, modulo 16,384.
// https://redis.io/docs/latest/operate/oss_and_stack/reference/cluster-spec/

const remainders = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0);
  return crc;
});

/** `tag` is the text between a key's braces. */
export function slotOf(tag: string): number {
  let crc = 0;
  for (const byte of Buffer.from(tag)) {
    crc = ((crc << 8) & 0xffff) ^ (remainders[(crc >> 8) ^ byte] as number);
  }
  return crc % 16_384;
}
