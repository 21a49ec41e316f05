import { expect, it } from "vitest";
import { Breaker } from "../../ts/redis/breaker.ts";

/** A breaker that opened at time 0. */
function opened(): Breaker {
  const breaker = new Breaker({ failures: 3, resetMs: 1000 });
  for (let count = 0; count < 3; count++) breaker.fail("ordinary", 0);
  return breaker;
}

it("opens only on failures in a row", () => {
  const breaker = new Breaker({ failures: 3, resetMs: 1000 });
  const passes = [..."xx.xxx"].map((outcome) => {
    if (outcome === "x") breaker.fail("ordinary", 0);
    else breaker.succeed();
    return breaker.admit(0);
  });
  expect(passes).toEqual([...Array(5).fill("ordinary"), undefined]);
});

it("lets one trial through when its time is up", () => {
  const breaker = opened();
  const passes = [999, 1000, 1000, 9000].map((nowMs) => breaker.admit(nowMs));
  expect(passes).toEqual([undefined, "trial", undefined, undefined]);
});

it("closes on a trial's success, and counts failures afresh", () => {
  const breaker = opened();
  breaker.admit(1000);
  breaker.succeed();
  breaker.fail("ordinary", 1001);
  expect(breaker.admit(1001)).toBe("ordinary");
});

it("opens for a whole period on a trial's failure", () => {
  const breaker = opened();
  breaker.fail(breaker.admit(1000), 1100);
  expect([breaker.admit(2099), breaker.admit(2100)]).toEqual([undefined, "trial"]);
});

it("ignores the failures of requests that left before it opened", () => {
  const breaker = opened();
  breaker.fail("ordinary", 900);
  expect(breaker.admit(1000)).toBe("trial");
  breaker.fail("ordinary", 1001);
  expect(breaker.admit(9000)).toBeUndefined();
});
