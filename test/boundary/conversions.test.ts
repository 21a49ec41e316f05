// biome-ignore-all lint/suspicious/noExplicitAny: these tests pass what the types forbid.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CressetError } from "../../ts/error.ts";
import { loadFixture } from "./fixture.ts";

const addon = await loadFixture();
const loose: any = addon;

function detach(array: ArrayBufferView<ArrayBuffer>): void {
  structuredClone(array.buffer, { transfer: [array.buffer] });
}

describe("values that cross unchanged", () => {
  test.each([
    ["boolean", false],
    ["float", -0],
    ["float", Number.NaN],
    ["uint8", 255],
    ["uint64", 2 ** 31],
    ["uint64", Number.MAX_SAFE_INTEGER],
    ["int64", Number.MIN_SAFE_INTEGER],
    ["int128", -(2n ** 127n)],
    ["uint256", 0n],
    ["uint256", 2n ** 256n - 1n],
    ["order", "descending"],
    ["optional", null],
    ["optional", 0],
    ["string", ""],
    ["string", "a\0b"],
    ["strings", ["a".repeat(300), "b".repeat(300), "", "c".repeat(200), "é"]],
    ["bytes", new Uint8Array(0)],
    ["bytes", Uint8Array.of(1, 2, 3, 4).subarray(1, 3)],
    ["words", BigUint64Array.of(1n, 2n ** 64n - 1n)],
    ["root", Uint8Array.of(1, 2, 3, 4)],
    ["roots", [Uint8Array.of(1, 2), Uint8Array.of(3, 4)]],
  ])("%s: %#", (name, value) => {
    expect(loose[name](value)).toEqual(value);
  });

  test("any 128-bit integer", () => {
    const property = fc.property(fc.bigIntN(128), (value) => addon.int128(value) === value);
    fc.assert(property, { seed: 1 });
  });

  test("text of every length around the end of the stack buffer, and far beyond", () => {
    for (const length of [...Array(24).keys()].map((extra) => 496 + extra).concat(1_000_000)) {
      for (const last of ["a", "é", "€", "🔥"]) {
        const text = "a".repeat(length) + last;
        expect(addon.join(text, last)).toBe(text + last);
      }
    }
  });
});

describe("values that are refused", () => {
  const byte = "an integer from 0 to 255";
  const safe = "an integer from 0 to 9007199254740991 or a bigint";
  const wide = "an integer from 0 to 18446744073709551615";
  const orders = 'one of "ascending", "descending"';
  test.each([
    ["boolean", 1, TypeError, "a boolean, got 1"],
    ["float", "1", TypeError, 'a number, got "1"'],
    ["float", 1n, TypeError, "a number, got 1n"],
    ["uint8", undefined, TypeError, "an integer, got undefined"],
    ["uint8", Symbol(), TypeError, "an integer, got a symbol"],
    ["uint8", { valueOf: (): number => 1 }, TypeError, "an integer, got an object"],
    ["uint8", "x".repeat(999), TypeError, `an integer, got "${"x".repeat(92)}..."`],
    ["uint8", 256, RangeError, `${byte}, got 256`],
    ["uint8", -1, RangeError, `${byte}, got -1`],
    ["uint8", 0.5, RangeError, `${byte}, got 0.5`],
    ["uint8", Number.NaN, RangeError, `${byte}, got NaN`],
    ["uint64", Number.POSITIVE_INFINITY, RangeError, `${safe}, got Infinity`],
    ["uint64", 2 ** 53, RangeError, `${safe}, got 9007199254740992`],
    ["uint64", -1n, RangeError, `${wide}, got -1n`],
    ["uint64", 2n ** 64n, RangeError, `${wide}, got 18446744073709551616n`],
    ["order", "up", RangeError, `${orders}, got "up"`],
    ["order", 0, TypeError, `${orders}, got 0`],
    ["string", Uint8Array.of(1), TypeError, "a string, got Uint8Array(1)"],
    ["strings", "a", TypeError, 'an Array, got "a"'],
    [
      "strings",
      Array(2 ** 31),
      RangeError,
      "an Array of at most 16777216 elements, got Array(2147483648)",
    ],
    ["bytes", [1], TypeError, "a Uint8Array, got Array(1)"],
    ["bytes", new Uint16Array(1), TypeError, "a Uint8Array, got Uint16Array(1)"],
    ["root", new Uint8Array(3), RangeError, "a Uint8Array of length 4, got Uint8Array(3)"],
    ["options", null, TypeError, "an object, got null"],
  ])("%s: %#", (name, value, kind, reason) => {
    expect(() => loose[name](value)).toThrow(new kind(`${name}: argument 1 must be ${reason}.`));
  });

  test("an argument too many", () => {
    expect(() => loose.uint8(1, 2)).toThrow("uint8: expected at most 1 argument, got 2.");
  });

  test("a field, named in the message", () => {
    expect(() => addon.options({ windowMs: -1 })).toThrow("argument 1.windowMs must be");
  });

  test("anything at all, with an error and never a crash", () => {
    const names = ["uint256", "order", "strings", "words", "roots", "options", "fill", "join"];
    const anything = fc.anything({ withBigInt: true, withTypedArray: true, withSparseArray: true });
    const calls = fc.tuple(fc.constantFrom(...names), fc.array(anything, { maxLength: 2 }));
    for (const [name, values] of fc.sample(calls, { seed: 2, numRuns: 500 })) {
      try {
        loose[name](...values);
      } catch (error) {
        expect([TypeError, RangeError]).toContain((error as Error).constructor);
      }
    }
  });
});

describe("objects", () => {
  test("defaults and absent optionals fill the gaps", () => {
    expect(addon.options({})).toEqual({ windowMs: 7, label: null, salt: new Uint8Array(0) });
    expect(addon.optional()).toBeNull();
  });

  test("a getter's own exception reaches the caller", () => {
    const options = {
      get label(): string {
        throw new SyntaxError("mine");
      },
    };
    expect(() => addon.options(options)).toThrow(new SyntaxError("mine"));
  });

  test("unions", () => {
    expect(addon.tree()).toEqual([1, [2]]);
  });
});

describe("typed arrays", () => {
  test("a result is a copy", () => {
    const bytes = Uint8Array.of(1);
    addon.bytes(bytes).fill(2);
    expect(bytes[0]).toBe(1);
  });

  test("a writable one is the caller's memory, shared or not", () => {
    for (const buffer of [new ArrayBuffer(24), new SharedArrayBuffer(24)]) {
      addon.fill(new Float64Array(buffer, 8, 1), { value: 1.5 });
      expect([...new Float64Array(buffer)]).toEqual([0, 1.5, 0]);
    }
  });

  test("shared memory can be read", () => {
    expect([...addon.bytes(new Uint8Array(new SharedArrayBuffer(2)).fill(9))]).toEqual([9, 9]);
  });

  test("one that a later argument's getter detaches is refused", () => {
    const target = new Float64Array(1024);
    const options = {
      get value() {
        detach(target);
        return 1;
      },
    };
    expect(() => addon.fill(target, options)).toThrow("argument 1 is detached");
  });

  test("an owned one has its contents", () => {
    expect(addon.squares(4)).toEqual(Uint32Array.of(0, 1, 4, 9));
    expect(addon.squares(0)).toEqual(new Uint32Array(0));
  });
});

describe("errors", () => {
  test.each([
    [() => new addon.Counter(13), "unlucky_start", "expected luck, got 13."],
    [() => addon.failSilently(), "bad_ssz_offset", "Bad ssz offset"],
    [() => addon.uint64(2n ** 53n), "number_not_exact", expect.stringMatching(/^9007199254740992/)],
  ])("%#: has the code of its Zig name", (call, code, message) => {
    expect(call).toThrow(CressetError);
    expect(call).toThrow(expect.objectContaining({ name: "CressetError", code, message }));
  });
});
