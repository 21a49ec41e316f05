// The checks that are too slow for `npm test`: `npm run check:release` runs them.

import { defineConfig } from "vitest/config";
import base from "../../vitest.config.ts";

/** With a cold cache, a hook waits for an optimised build of every target. */
const timeoutMs = 3_600_000;

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ["test/release/*.check.ts"],
    testTimeout: timeoutMs,
    hookTimeout: timeoutMs,
    reporters: ["verbose"],
  },
});
