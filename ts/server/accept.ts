// Chooses between JSON and SSZ by the Accept header.
// https://www.rfc-editor.org/rfc/rfc9110#name-accept

import type { Context } from "hono";
import { ApiError } from "./api-error.ts";

export const mediaTypes = { json: "application/json", ssz: "application/octet-stream" } as const;

export type Format = keyof typeof mediaTypes;

interface MediaRange {
  type: string;
  quality: number;
}

/**
 * The offer of the highest quality. A tie goes to the one that is named more exactly, then to the
 * one named first, then to the first offer.
 *
 * @throws ApiError 406 if the client takes none.
 */
export function negotiate<Offer extends Format>(c: Context, offers: readonly Offer[]): Offer {
  const header = c.req.header("accept") ?? "";
  const ranges = parseAccept(header);
  const [best] = offers
    .flatMap((offer) => rank(offer, ranges) ?? [])
    .filter(({ quality }) => quality > 0)
    .sort((a, b) => b.quality - a.quality || a.vagueness - b.vagueness || a.place - b.place);
  if (best !== undefined) return best.offer;
  const expected = offers.map((offer) => mediaTypes[offer]).join(" or ");
  const got = JSON.stringify(header.slice(0, 200));
  throw new ApiError(406, `Expected an Accept header that allows ${expected}, got ${got}.`);
}

/** The most exact range decides, so that `application/json;q=0` holds beside a wildcard. */
function rank<Offer extends Format>(offer: Offer, ranges: MediaRange[]) {
  // A lone star is no media range, but Java's HTTP client sends one.
  for (const [vagueness, name] of [mediaTypes[offer], "application/*", "*/*", "*"].entries()) {
    const place = ranges.findIndex(({ type }) => type === name);
    const range = ranges[place];
    if (range !== undefined) return { offer, quality: range.quality, vagueness, place };
  }
  return undefined;
}

function parseAccept(header: string): MediaRange[] {
  const items = header.toLowerCase().split(",");
  const ranges = items.map(parseRange).filter(({ type }) => type !== "");
  return ranges.length > 0 ? ranges : [{ type: "*/*", quality: 1 }];
}

function parseRange(item: string): MediaRange {
  const [type = "", ...parameters] = item.split(";").map((part) => part.trim());
  const weight = parameters.find((parameter) => /^q\s*=/.test(parameter))?.split("=")[1];
  const quality = Number.parseFloat(weight ?? "");
  return { type, quality: Number.isNaN(quality) ? 1 : Math.min(quality, 1) };
}
