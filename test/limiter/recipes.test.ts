// Runs the recipes as docs/limiter.md prints them.

import { expect, it } from "vitest";
import { recipes, writeModule } from "./recipes-source.ts";

const load = (index) => import(writeModule(recipes[index]));

it("login protection", async () => {
  const { logIn } = await load(0);
  const statuses = async (length, attempt) =>
    (await Promise.all(Array.from({ length }, attempt))).map(({ status }) => status);
  const [right, wrong] = [async () => true, async () => false];
  for (let count = 0; count < 30; count++) {
    expect(await logIn("home", "owner", right)).toEqual({ status: 200 });
  }
  const spread = await statuses(6, (_, index) => logIn(`address ${index}`, "target", wrong));
  expect(spread).toEqual([401, 401, 401, 401, 401, 429]);
  await statuses(20, (_, index) => logIn("sprayer", `account ${index}`, wrong));
  expect((await logIn("sprayer", "owner", wrong)).retryAfterMs).toBe(3_600_000);
  expect(await statuses(9, () => logIn("sprayer", "owner", wrong))).toEqual(Array(9).fill(429));
  expect(await logIn("home", "owner", right)).toEqual({ status: 200 });
});

it("login protection, without an account", async () => {
  const { logIn } = await load(0);
  for (let count = 0; count < 20; count++) {
    expect(await logIn("home", undefined, async () => true)).toEqual({ status: 400 });
  }
  expect(await logIn("home", "owner", async () => true)).toMatchObject({ status: 429 });
});

it("plan tiers", async () => {
  const { admit } = await load(1);
  const free = Array.from({ length: 12 }, () => admit({ id: "a", plan: "free" }));
  expect(free.filter(({ allowed }) => allowed)).toHaveLength(10);
  expect(free[11].decisions[1].remaining).toBe(990);
  expect(admit({ id: "a", plan: "pro" })).toMatchObject({ allowed: true, remaining: 99 });
});

it("a cost that is known only afterwards", async () => {
  const { generate } = await load(2);
  const outage = () => Promise.reject(new Error("outage"));
  for (const maxTokens of [undefined, -1, 0, 1.5]) {
    expect(await generate("user", maxTokens, outage)).toEqual({ denied: "bad_request" });
  }
  await expect(generate("user", 90_000, outage)).rejects.toThrow("outage");
  expect(await generate("user", 90_000, async () => 30_000)).toEqual({ tokens: 30_000 });
  expect(await generate("user", 90_000, outage)).toMatchObject({ denied: "limited" });
  expect(await generate("user", 60_000, async () => 5)).toEqual({ tokens: 5 });
});
