export const toHex = (bytes) => `0x${Buffer.from(bytes).toString("hex")}`;
export const fromHex = (text) => new Uint8Array(Buffer.from(text.slice(2), "hex"));
