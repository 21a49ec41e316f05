import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { jsonLog } from "../../ts/server/log.ts";

test("an event is one line, whatever its text, and lower levels are left out", () => {
  const stream = new PassThrough({ encoding: "utf8" });
  const log = jsonLog(stream, "warn");
  log("info", "quiet");
  log("warn", "loud", { path: 'a\n{"b"', size: 2n ** 64n });
  const [line, ...rest] = stream.read().split("\n");
  expect(rest).toEqual([""]);
  const fields = { level: "warn", event: "loud", path: 'a\n{"b"', size: "18446744073709551616" };
  expect(JSON.parse(line)).toEqual({ time: expect.stringMatching(/Z$/), ...fields });
});

test("a reader that stalls loses lines, and learns how many", () => {
  const stream = new PassThrough({ encoding: "utf8" });
  const log = jsonLog(stream);
  for (let count = 0; count < 20; count++) log("info", "large", { text: "a".repeat(2 ** 20) });
  let text = "";
  for (let chunk = stream.read(); chunk !== null; chunk = stream.read()) text += chunk;
  log("info", "after");
  const written = text.split("\n").length - 1;
  expect(written).toBeLessThan(6);
  expect(JSON.parse(stream.read()).lines_dropped).toBe(20 - written);
});
