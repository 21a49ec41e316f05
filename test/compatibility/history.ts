// The calls that made the limiter's samples, and what a store must know after them.

import { expect } from "vitest";

const startMs = 1_700_000_000_000;
const endMs = startMs + 75_000;

export const policies = {
  bucket: { limit: 10, window: "10m", burst: 20 },
  sliding: { limit: 100, window: "1m", algorithm: "sliding-window" },
  fixed: { limit: 50, window: "1h", algorithm: "fixed-window" },
  wide: { limit: 100_000_000_000, window: "365d", algorithm: "fixed-window" },
} as const;

/** Each kind of key that is hashed or spelled in a way of its own. */
const keys = [
  ...["", "203.0.113.7", "a {b}", "größe", "限\u{1f600}", "\ud800", "x".repeat(2000)],
  ...[42n, 2n ** 128n - 1n, Uint8Array.of(0, 1, 255), new Uint8Array(200).fill(7)],
];

/** `open` takes the clock, and gives a `Limiter` or a `RedisLimiter` with these policies. */
export async function writeHistory(open): Promise<void> {
  let nowMs = startMs;
  const limiter = open(() => nowMs);
  for (const [index, key] of keys.entries()) await limiter.check("fixed", key, index + 1);
  await limiter.check("wide", "key", 99_999_999_999);
  await limiter.check("bucket", "key", 19);
  await limiter.check("sliding", "key", 80);
  await limiter.block("bucket", "blocked", "1d");
  nowMs = endMs;
  await limiter.check("bucket", "key", 2);
  await limiter.check("sliding", "key", 5);
  limiter.close();
}

/** The figures are worked out from the calls above, 15 s after the last of them. */
export async function expectHistory(open): Promise<void> {
  const limiter = open(() => endMs + 15_000);
  for (const [index, key] of keys.entries()) {
    const expected = { used: index + 1, resetMs: 3_600_000 - 90_000 };
    expect(await limiter.peek("fixed", key), `key ${index}`).toMatchObject(expected);
  }
  expect(await limiter.peek("fixed", "unseen")).toMatchObject({ used: 0 });
  expect(await limiter.peek("wide", "key")).toMatchObject({ remaining: 1 });
  // Of 21 units, at one a minute, one and a half have come back.
  expect(await limiter.peek("bucket", "key")).toMatchObject({ retryAfterMs: 30_000 });
  // Half of the window before still counts.
  expect(await limiter.peek("sliding", "key")).toMatchObject({ used: 80 / 2 + 5 });
  const blocked = { reason: "blocked", retryAfterMs: 86_400_000 - 90_000 };
  expect(await limiter.peek("bucket", "blocked")).toMatchObject(blocked);
  limiter.close();
}
