// A token is bound to the text of its scope, whatever scopes came before.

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

class Filter {
  status = "active";
  missing = undefined;
  isValid() {
    return this.#check();
  }
  #check() {
    return this.status !== "#fff";
  }
}

class TenantFilter extends Filter {
  #tenant;
  tags = new Map([["a", new Filter()]]);
  constructor(tenant) {
    super();
    this.#tenant = tenant;
  }
  get tenant() {
    return this.#tenant;
  }
}

class Secretive {
  #tenant = 1;
  status = "active";
  owns(row) {
    return row.tenant === this.#tenant;
  }
}

it.each([
  ["fields", new Filter(), '{"status":"active"}'],
  ["no fields", new (class {})(), "{}"],
  ["inherited values", Object.create({ a: 1 }), '{"a":1}'],
  [
    "a getter and a Map",
    new TenantFilter(7),
    '{"status":"active","tags":Map(["a",{"status":"active"}]),"tenant":7}',
  ],
  ["toJSON", Object.assign(new Secretive(), { toJSON: () => ({ a: 1 }) }), '{"a":1}'],
])("takes an instance with %s as the plain object", (_, scope, text) => {
  expect(encoder()(scope)).toBe(tokenFor(text));
});

const tenants = new WeakMap();
class Weak {
  owns(row) {
    return row.tenant === tenants.get(this);
  }
}

it.each([
  ["a private field", new Secretive(), /Secretive that hides #tenant/],
  ["a parent's private field", new (class extends Secretive {})(), /#tenant/],
  ["a WeakMap", new Weak(), /Weak that hides/],
  ["a symbol", Object.assign(new Filter(), { [Symbol()]: 1 }), /hides/],
  ...[new ArrayBuffer(1), new Error("a"), Promise.resolve(), new Headers(), /a/, Object(1)].map(
    (value) => [value.constructor.name, value, /hides/],
  ),
])("refuses an instance with state out of sight: %s", (_, scope, message) => {
  expect(failureOf(() => encoder()({ scope }))).toMatchObject({
    code: "invalid_option",
    message: expect.stringMatching(message),
  });
});
