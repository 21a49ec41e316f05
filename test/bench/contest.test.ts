// The harness reports medians, and refuses to compare contenders that disagree.

import { expect, test } from "vitest";
import { summarize } from "../../bench/harness/contest.ts";

const sample = (root: string, seconds: number) => ({ answers: { root }, figures: { seconds } });

test("figures are medians of odd and even numbers of runs", () => {
  const odd = [100, 9, 10].map((seconds) => sample("aa", seconds));
  const even = [4, 1, 2, 30].map((seconds) => sample("aa", seconds));
  expect(summarize({ odd, even })).toEqual({ odd: { seconds: 10 }, even: { seconds: 3 } });
});

test("a differing answer fails the contest", () => {
  const samples = { ours: [sample("aa", 1)], peer: [sample("aa", 1), sample("bb", 1)] };
  expect(() => summarize(samples)).toThrow("root: ours got aa, peer got bb.");
});
