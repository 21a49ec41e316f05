// The page as a response. What it does in a browser is in page.test.ts.

import { expect, it, onTestFinished } from "vitest";
import { startServer } from "../support/server.ts";
import { stateFolder } from "../support/state-folder.ts";

async function serve(options = {}) {
  const server = await startServer(stateFolder().path, options);
  onTestFinished(server.close);
  return server;
}

it("allows the page only its own script, style and server", async () => {
  const { status, headers } = await (await serve()).get("/", { accept: "text/html" });
  expect([status, headers.get("content-type")]).toEqual([200, "text/html; charset=utf-8"]);
  const policy = headers.get("content-security-policy");
  expect(policy).toMatch(/^default-src 'none'; script-src 'sha256-\S+'; style-src 'sha256-\S+';/);
  expect(policy).toContain("connect-src 'self';");
  expect(policy).not.toMatch(/unsafe|https?:|\*/);
});

it("answers 304 to a browser that has the page, though a proxy has weakened its tag", async () => {
  const server = await serve();
  const etag = (await server.get("/")).headers.get("etag");
  expect((await server.get("/", { "if-none-match": `W/${etag}` })).status).toBe(304);
  expect((await server.get("/", { "if-none-match": '"older"' })).status).toBe(200);
});

it.each(["application/octet-stream", "application/json"])("is not there for %s", async (accept) => {
  expect((await (await serve()).get("/", { accept })).status).toBe(404);
});

it("is left out by page: false", async () => {
  expect((await (await serve({ page: false })).get("/")).status).toBe(404);
  await expect(serve({ page: "no" })).rejects.toMatchObject({ code: "invalid_option" });
});
