// biome-ignore-all lint/suspicious/noExplicitAny: these tests pass what the types forbid.
import { describe, expect, test } from "vitest";
import { loadFixture } from "./fixture.ts";

const addon = await loadFixture();
const { Counter, Token } = addon;
const closed = expect.objectContaining({ code: "closed", message: "This Counter is closed." });

describe("classes", () => {
  test("a method returns an instance of its own class, or of another", () => {
    const sum = new Counter(2).plus({ other: new Counter(3) });
    expect([sum instanceof Counter, sum.value, Counter.zero().value]).toEqual([true, 5, 0]);
    expect(sum.token()).toBeInstanceOf(Token);
  });

  test("a class can be extended", () => {
    class Child extends Counter {}
    expect(new Child(4).addLength("ab")).toBe(6);
  });

  test("construction needs new, and a constructor", () => {
    expect(() => (Counter as any)(1)).toThrow("Counter must be called with new.");
    expect(() => new (Token as any)()).toThrow("Token has no public constructor.");
  });

  test.each([
    ["undefined", undefined],
    ["a number", 5],
    ["a plain object", {}],
    ["the prototype", Counter.prototype],
    ["an heir of an instance", Object.create(new Counter(1))],
    ["a proxy", new Proxy(new Counter(1), {})],
    ["another class", Counter.zero().token()],
    ["another class in disguise", Object.setPrototypeOf(Counter.zero().token(), Counter.prototype)],
  ])("%s is refused as this and as an argument", (_, impostor) => {
    const { prototype } = Counter;
    expect(() => prototype.resize.call(impostor, 1)).toThrow(/Illegal invocation|of Counter/);
    expect(() => prototype.close.call(impostor)).toThrow(/Illegal invocation|of Counter/);
    const getter = Object.getOwnPropertyDescriptor(prototype, "value")?.get;
    expect(() => getter?.call(impostor)).toThrow("this must be an instance of Counter");
    expect(() => new Counter(1).plus({ other: impostor })).toThrow("an instance of Counter");
  });

  test("a bound method keeps to its own instance, whatever this is", () => {
    const counter = new Counter(1);
    expect(counter.addLength.call(new Counter(100), "ab")).toBe(3);
  });
});

describe("close", () => {
  test("ends the value once, and later uses throw", () => {
    const counter = new Counter(1);
    const before = addon.liveCount();
    expect(counter.closed).toBe(false);
    counter[Symbol.dispose]();
    counter.close();
    expect([counter.closed, addon.liveCount()]).toEqual([true, before - 1]);
    expect(() => counter.value).toThrow(closed);
    expect(() => counter.addLength("")).toThrow(closed);
    expect(() => counter.later(new Uint8Array(0), "")).toThrow(closed);
    expect(() => Counter.zero().plus({ other: counter })).toThrow(closed);
  });

  test("in the middle of a call waits for the call", () => {
    const counter = new Counter(1);
    const options = {
      get other() {
        counter.close();
        return new Counter(2);
      },
    };
    expect(counter.plus(options).value).toBe(3);
  });

  test("takes back the size that V8 was told", () => {
    const counter = new Counter(1);
    const before = addon.externalMemory();
    counter.resize(1_000_000);
    expect(addon.externalMemory() - before).toBe(1_000_000);
    counter.close();
    expect(addon.externalMemory()).toBe(before);
  });
});

describe("promises", () => {
  test("pending work outlives close() and changes to its arguments", async () => {
    const counter = new Counter(10);
    const bytes = Uint8Array.of(1, 1);
    addon.setGate(false);
    const pending = counter.later(bytes, "kept");
    counter.close();
    bytes.fill(100);
    addon.string("overwrites the stack");
    addon.setGate(true);
    const { text, sum, squares } = await pending;
    expect([text, sum.value, [...squares]]).toEqual(["kept", 12, [0, 1, 4]]);
  });

  test("a rejection carries the message from the other thread", async () => {
    await expect(new Counter(12).later(Uint8Array.of(1), "")).rejects.toMatchObject({
      name: "CressetError",
      code: "unlucky_start",
      message: "expected luck, got 13.",
    });
  });
});

test("a result that cannot be converted releases all that it holds", () => {
  const before = addon.liveCount();
  expect(() => addon.stranded()).toThrow("not exact");
  expect(addon.liveCount()).toBe(before);
});
