import { defineCursor, iterateItems } from "cresset/cursor";
import { expect, test } from "vitest";

async function read(source, options, items = []) {
  for await (const item of iterateItems(source, options)) items.push(item);
  return items;
}

const stalled = { code: "cursor_stalled" };

test("reads past the first page, an empty page and a cursor of 0", async () => {
  const pages = [{ items: [], nextCursor: 1 }, { items: ["b"] }];
  const source = async (cursor) => pages[cursor] ?? { items: ["a"], nextCursor: 0 };
  expect(await read(source)).toEqual(["a", "b"]);
  expect(await read(source, { cursor: 1 })).toEqual(["b"]);
});

test("page one for ever is an error, and is yielded once", async () => {
  const items = [];
  const source = () => ({ items: [1, 2], nextCursor: { id: 2n } });
  await expect(read(source, {}, items)).rejects.toMatchObject(stalled);
  expect(items).toEqual([1, 2]);
});

test.each([2, 7, 70_000])("a cycle of %i pages is an error", async (length) => {
  const source = (cursor = 0) => ({ items: [], nextCursor: (cursor + 1) % length });
  await expect(read(source)).rejects.toMatchObject(stalled);
});

test("sealed tokens are compared by what they stand for", async () => {
  const cursor = defineCursor({
    keys: [{ name: "id", type: "integer" }],
    secret: Buffer.alloc(32, 7),
  });
  const source = () => ({ items: [1], nextCursor: cursor.encode({ id: 1 }) });
  const identify = (token) => cursor.decode(token);
  await expect(read(source, { identify })).rejects.toMatchObject(stalled);
});

test("fetches nothing after a break or an abort", async () => {
  let fetches = 0;
  const source = () => ({ items: [1], nextCursor: ++fetches });
  for await (const _ of iterateItems(source)) break;
  await expect(read(source, { signal: AbortSignal.abort() })).rejects.toThrow("aborted");
  expect(fetches).toBe(1);
});

test("an empty cursor and a page without items are errors", async () => {
  const empty = read(() => ({ items: [], nextCursor: "" }));
  await expect(empty).rejects.toMatchObject({ code: "cursor_malformed" });
  await expect(read(() => [1, 2])).rejects.toThrow("got no items");
});
