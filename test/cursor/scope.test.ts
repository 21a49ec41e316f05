// A definition remembers its latest scope, which must never show in a token.

import fc from "fast-check";
import { expect, it } from "vitest";
import { defineCursor } from "../../ts/cursor/index.ts";
import { failureOf } from "../support/failure.ts";
import { digest, unsealedToken } from "./codec-reference.ts";

const tokenFor = (text) =>
  unsealedToken(digest('[["n","integer","asc",null]]', text), [Buffer.of(0)]);

function encoder() {
  const cursor = defineCursor({ keys: [{ name: "n", type: "integer" }] });
  return (scope) => cursor.encode({ n: 0 }, { scope });
}

it("binds each of a run of similar scopes to its own sorted JSON", () => {
  const value = fc.constantFrom(undefined, null, 0, 1, "1", "", true, [1]);
  const entries = fc.array(fc.tuple(fc.constantFrom("a", "b", '"'), value), { maxLength: 3 });
  const encode = encoder();
  const property = fc.property(entries, (pairs) => {
    const scope = Object.fromEntries(pairs);
    expect(encode(scope)).toBe(tokenFor(JSON.stringify(scope, Object.keys(scope).sort())));
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

it("sees a change inside the same object", () => {
  const [encode, scope] = [encoder(), { a: 1, ids: [1] }];
  encode(scope);
  scope.ids.push(2);
  expect(encode(scope)).toBe(tokenFor('{"a":1,"ids":[1,2]}'));
  scope.a = 2;
  expect(encode(scope)).toBe(tokenFor('{"a":2,"ids":[1,2]}'));
});

it("keeps nothing of a scope that it refused", () => {
  const [encode, bad] = [encoder(), { a: 2, b: Symbol() }];
  encode({ a: 1, b: 1 });
  for (const scope of [bad, bad])
    expect(failureOf(() => encode(scope)).code).toBe("invalid_option");
  expect(encode({ a: 2, b: 1 })).toBe(tokenFor('{"a":2,"b":1}'));
});

it("lets a getter encode under another scope", () => {
  const encode = encoder();
  encode({ a: 1, b: 1 });
  const scope = {
    a: 1,
    get b() {
      expect(encode({ a: 2, b: 1 })).toBe(tokenFor('{"a":2,"b":1}'));
      return 1;
    },
  };
  expect(encode(scope)).toBe(tokenFor('{"a":1,"b":1}'));
});
