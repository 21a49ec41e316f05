import { expect, it } from "vitest";
import { defineOrders } from "../../ts/cursor/index.ts";
import { failureOf } from "../support/failure.ts";
import { digest, unsealedToken } from "./codec-reference.ts";

const id = { name: "id", type: "integer" };
const lists = {
  oldest: [id],
  title: [{ name: "text", type: "text", column: "title" }, id],
  author: [{ name: "text", type: "text", column: "author" }, id],
};
const orders = defineOrders({ orders: lists, default: "oldest" });
const row = { id: 1, text: "a" };

it("sorts by the chosen order, or by the default", () => {
  const orderBy = (name) => orders.choose(name).toSql({ dialect: "sqlite", limit: 1 }).orderBy;
  expect(orders.names).toEqual(["oldest", "title", "author"]);
  expect(orderBy("title")).toMatch(/^.title. ASC, .id. ASC$/);
  expect(orderBy("author")).toMatch(/^.author. ASC, .id. ASC$/);
  for (const name of ["oldest", undefined, null]) expect(orderBy(name)).toMatch(/^.id. ASC$/);
});

it.each([{}, { secret: Buffer.alloc(32) }])("binds a token to its order", (options) => {
  const { choose } = defineOrders({ orders: lists, ...options });
  const after = choose("title").encode(row);
  expect(choose("title").decode(after)).toEqual(row);
  const failure = failureOf(() => choose("author").toSql({ dialect: "sqlite", after, limit: 1 }));
  expect(failure.code).toBe("cursor_mismatch");
});

it("binds it by the order's name, whatever others are listed", () => {
  const token = unsealedToken(digest('[["id","integer","asc",null]]"oldest"', ""), [Buffer.of(2)]);
  expect(orders.choose(undefined).encode(row)).toBe(token);
});

it("refuses any other order as the client's error", () => {
  for (const name of ["", "Title", "__proto__", "constructor", "id; --", ["title"], {}, 0]) {
    expect(failureOf(() => orders.choose(name))).toMatchObject({
      code: "cursor_order_unknown",
      message: expect.stringContaining('expected one of "oldest", "title", "author", got'),
    });
  }
  const { choose } = defineOrders({ orders: lists });
  expect(failureOf(() => choose(undefined)).code).toBe("cursor_order_unknown");
});

it.each([
  [{ orders: {} }, /^orders: /],
  [{ orders: [[id]] }, /^orders: /],
  [{ orders: { best: [{ name: "id", type: "int" }] } }, /^orders\.best\[0\]\.type: /],
  [{ orders: lists, default: "newest" }, /^default: /],
  [{ orders: lists, expiresIn: "1h" }, /^expiresIn: /],
  [{ orders: lists, keys: [id] }, /unknown option "keys"/],
])("refuses a wrong definition, case %#", (options, message) => {
  const failure = failureOf(() => defineOrders(options));
  expect(failure).toMatchObject({
    code: "invalid_option",
    message: expect.stringMatching(message),
  });
});
