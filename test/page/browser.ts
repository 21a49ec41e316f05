// Debian's Chromium, which can reach nothing but loopback.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { describeVectors } from "../support/vectors.ts";

const executablePath = (process.env.PATH ?? "")
  .split(delimiter)
  .map((folder) => join(folder, "chromium"))
  .find((path) => existsSync(path));

const args = [
  "--disable-background-networking",
  "--disable-gpu",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

let browser: Browser;

/** A suite that needs Chromium and the vectors. Without either it says that it was skipped. */
export function describeInBrowser(name, body) {
  if (executablePath === undefined) return it.skip(`${name} (chromium is not on the PATH)`);
  describeVectors(name, () => {
    beforeAll(async () => {
      const { chromium } = await import("playwright-core");
      browser = await chromium.launch({ executablePath, args });
    });
    afterAll(() => browser?.close());
    body();
  });
}

/**
 * Opens `url` on a clock that `pass(ms)` moves on. The test fails if the page throws, breaks its
 * security policy, or asks for anything outside `url`.
 */
export async function visit(url, options = {}) {
  const context = await browser.newContext({ locale: "en-GB", timezoneId: "UTC", ...options });
  const page = await context.newPage();
  const faults = [];
  const requests = [];
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
    expect(requests.filter((request) => !request.startsWith(url))).toEqual([]);
  });
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => {
    if (!message.text().startsWith("Failed to load resource")) faults.push(message.text());
  });
  page.on("request", (request) => requests.push(request.url()));
  await page.clock.install();
  await page.goto(url);
  const text = (selector) => page.locator(selector).innerText();
  return {
    page,
    text,
    pass: (ms) => page.clock.fastForward(ms),
    countOf: (ending) => requests.filter((request) => request.endsWith(ending)).length,
    /** Waits for the element's text to hold this string, or to match this pattern. */
    shows: (selector, expected) =>
      expect.poll(() => text(selector), { timeout: 20_000 }).toMatch(expected),
    rowsOf: (selector) =>
      page.$$eval(`${selector} tbody tr`, (rows) =>
        rows.map((row) => Array.from(row.cells, (cell) => cell.textContent)),
      ),
    async lookUp(id, state = "Finalized") {
      await page.getByLabel("Index or public key").fill(id);
      await page.getByRole("combobox", { name: "State" }).selectOption(state);
      await page.getByRole("button", { name: "Look up" }).click();
    },
  };
}
