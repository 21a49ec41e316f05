import fc from "fast-check";
import { expect, test } from "vitest";
import { parseIds } from "../../ts/cli/id-file.ts";
import { cresset, saveFile } from "../cli/run.ts";
import { check, jumble, unlessRefused } from "./support.ts";

const read = (text) => parseIds(text, "ids");
const key = `0x${"ab".repeat(48)}`;

test.each([
  'index,note\n1,"moved to rack\n12, shelf 3"\n5,ok',
  'index,note\n1, """moved"" to rack\n\n# 12"\n5,19" rack\n',
  '"note\n(long)";Index\né;1\n# 3;"old\nà;="5"\n;\n',
  "#,validator index\n1,1\n2,5",
  "\tindex\n0\t1\n1\t5\n",
  "index,note\n1\n5,ok,,\n",
  "1.0\n5.0\n",
  "1.00, 5.00",
  "index;balance\n1,0;32\n5,0;31",
  "index,pubkey\n1.0,\n5.0,\n",
  '[1.0, "5.0"]',
  '[{"index": "1", "pubkey": ""}, {"index": 5, "pubkey": null},]',
  '{"index": "1"}\n{"index": "5"}\n',
])("%j names validators 1 and 5", (text) => expect(read(text)).toEqual([1, 5]));

test.each([
  ["1.000\n5", /line 1: "1.000" may have grouped digits/],
  ["1,0\n5,0", /line 1: "1,0" may be one index or several/],
  ["1.5\n5", /line 1: expected an index/],
  ['index,note\n1,"é\nà"\n\n# old\nx,ok', /line 6: expected an index/],
  ['index,note\n1,"open\n2,ok\n', /line 2: a quote that opens a cell is not closed/],
  ['index,note\n1,"open\n2,ok\n3,"shut"\n', /line 2: a quote that opens a cell is not closed/],
  [`index,pubkey\n1,${key}\n2,\n`, /line 3: column 2 has ids in some rows only/],
  [`index,pubkey\n1,\n2,${key}\n`, /line 3: column 2 has ids in some rows only/],
  ["index,note\n1,a\n,b", /line 3: expected an id, got an empty cell/],
  ["[1,\n// old\n5]", /line 2: .*a comment/],
  ["[1, 5", /cut short/],
  ["[[1, 5]]", /item 1: expected an id/],
])("%j is refused with its cause", (text, message) => {
  expect(() => read(text)).toThrow(message);
});

test.each([
  ["a row of separators", () => `index\n1${",".repeat(2e6)}`, /at most 1 MiB/],
  ["a long table", () => `index\n1${"\n".repeat(2 ** 22)}`, /4,194,304 lines in a table/],
  ["brackets", () => "[".repeat(2e6), /values in an item of JSON/],
  ["a long name", () => `[{"${"a".repeat(9000)}": 1}]`, /8,192 characters/],
])("%s is refused", (_, text, message) => expect(() => read(text())).toThrow(message));

test("the limit on ids holds across files", () => {
  const earlier = new Array(2 ** 24 - 1).fill(0);
  expect(parseIds("1", "first", earlier).length).toBe(2 ** 24);
  expect(() => parseIds("1", "second", earlier)).toThrow(/second, line 1: .*16,777,216 ids/);
});

test.each([[["verify"]], [["validators", "no-state.ssz", "--id-file"]]])(
  "%j refuses 17 million lines, on a small heap",
  (command) => {
    const env = { ...process.env, NODE_OPTIONS: "--max-old-space-size=128" };
    const result = cresset([...command, saveFile("lines", "1\n".repeat(17e6))], { env });
    expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/16,777,216 lines/) });
  },
);

const id = fc.oneof(
  fc.nat(),
  fc.uint8Array({ minLength: 48, maxLength: 48 }).map((bytes) => Buffer.from(bytes)),
);
const spell = (each) => (typeof each === "number" ? `${each}` : `0x${each.toString("hex")}`);
const notes = jumble(["a", "7", ",", ";", "\t", "|", '"', "\n", " ", "#", "é", "😀"], 8);

test("a table gives its ids, whatever its notes hold", () => {
  const rows = fc.array(fc.tuple(notes, id, notes), { minLength: 1 });
  const quote = (note) => `"${note.replaceAll('"', '""')}"`;
  check(
    fc.property(rows, fc.constantFrom(...",;\t|"), (drawn, separator) => {
      const cells = drawn.map(([before, each, after]) => [
        quote(before),
        spell(each),
        quote(after),
      ]);
      const text = [["a", "validator", "b"], ...cells].map((row) => row.join(separator)).join("\n");
      expect(read(text)).toEqual(drawn.map(([, each]) => each));
    }),
  );
});

test("a list and a JSON array give their ids", () => {
  check(
    fc.property(fc.array(id, { minLength: 1 }), notes, (ids, note) => {
      for (const gap of ["\n", " ", ",", " # 9\n\n"]) {
        expect(read(ids.map(spell).join(gap))).toEqual(ids);
      }
      const items = ids.map((each) => ({ note: `${note}\\]}`, index: spell(each), more: [{}] }));
      expect(read(JSON.stringify(items, null, 1))).toEqual(ids);
    }),
  );
});

test("any text gives ids or a refusal", () => {
  const pieces = ["index", "pubkey", key, "1", ".0", ...',;\t"\n #[]{}:\\'];
  check(
    fc.property(fc.constantFrom("", "index,pubkey\n", "["), jumble(pieces), (start, rest) => {
      const ids = unlessRefused(["invalid_id"], () => read(start + rest)) ?? [];
      expect(ids.filter((each) => !Number.isInteger(each) && each.length !== 48)).toEqual([]);
    }),
  );
});
