// The API's numbers, dates and names, as people read them. Null reads as nothing.

export type Decimal = string | null;

const gweiPerEther = 1_000_000_000n;
const units = [
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
] as const;

export function count(value: string | number | bigint): string {
  return BigInt(value).toLocaleString("en");
}

export function plural(value: string | number, noun: string): string {
  return `${count(value)} ${noun}${Number(value) === 1 ? "" : "s"}`;
}

/** To the last Gwei. */
export function ether(gwei: Decimal): string {
  if (gwei === null) return "";
  const fraction = String(BigInt(gwei) % gweiPerEther).padStart(9, "0");
  return `${count(BigInt(gwei) / gweiPerEther)}${`.${fraction}`.replace(/\.?0*$/, "")} ETH`;
}

/** In its two largest units. */
export function duration(seconds: number): string {
  const first = units.findIndex(([, size]) => seconds >= size);
  if (first < 0) return "0 s";
  let left = seconds;
  const parts = units.slice(first, first + 2).map(([name, size]) => {
    const whole = Math.floor(left / size);
    left -= whole * size;
    return whole === 0 ? "" : `${count(whole)} ${name}`;
  });
  return parts.join(" ").trim();
}

export function date(iso: string | null): string {
  if (iso === null) return "";
  return new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** `active_ongoing` is "Active ongoing". */
export function words(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** Control characters, those that turn text round among them, show as U+FFFD. */
export function graffiti(hex: string): string {
  const bytes = Uint8Array.from(hex.slice(2).match(/../g) ?? [], (pair) => parseInt(pair, 16));
  const text = new TextDecoder().decode(bytes).replace(/\0+$/, "");
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, "\ufffd");
}
