import { Hono } from "hono";
import { expect, it } from "vitest";
import { negotiate } from "../../ts/server/accept.ts";

const [json, ssz] = ["application/json", "application/octet-stream"];

async function choose(accept, offers) {
  const app = new Hono().get("/", (c) => c.text(negotiate(c, offers)));
  app.onError((error, c) => c.text(`${error.status} ${error.message}`));
  return (await app.request("/", { headers: accept === undefined ? {} : { accept } })).text();
}

it.each([
  [undefined, "json"],
  ["", "json"],
  ["*/*", "json"],
  ["application/*", "json"],
  [ssz, "ssz"],
  [ssz.toUpperCase(), "ssz"],
  [`${json}; charset=utf-8`, "json"],
  [`${ssz};q=1,${json};q=0.9`, "ssz"],
  [`${ssz} ; Q=0.5 , ${json}`, "json"],
  [`${json};q=0.2,${ssz};v=1;q=0.3`, "ssz"],
  [`${ssz},${json}`, "ssz"],
  [`*/*,${ssz}`, "ssz"],
  [`${json};q=0,*/*`, "ssz"],
  [`${ssz};q=high`, "ssz"],
  ["text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", "json"],
  ["text/html, image/gif, *; q=.2", "json"],
])("Accept: %s gives %s", async (accept, format) => {
  expect(await choose(accept, ["json", "ssz"])).toBe(format);
});

it.each(["text/html", "*/*;q=0", ssz, `*/*,${json};q=0.0`])(
  "Accept: %s refuses JSON",
  async (accept) => {
    expect(await choose(accept, ["json"])).toBe(
      `406 Expected an Accept header that allows ${json}, got "${accept}".`,
    );
  },
);
