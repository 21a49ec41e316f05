import fc from "fast-check";
import { expect, test } from "vitest";
import { jsonItems } from "../../ts/cli/json-items.ts";
import { parseProofs } from "../../ts/cli/proof-text.ts";
import { check, jumble, unlessRefused } from "./support.ts";

const read = (text) => [...parseProofs(text)];
const node = fc.uint8Array({ minLength: 32, maxLength: 32 }).map((bytes) => Buffer.from(bytes));
const hex = (bytes) => `0x${bytes.toString("hex")}`;
const zero = hex(Buffer.alloc(32));
const proof = fc.record({
  root: node,
  leaf: node,
  gindex: fc.bigInt(1n, 2n ** 256n - 1n),
  witnesses: fc.array(node, { maxLength: 3 }),
});

test("proofs read the same as an array, appended, and as rows", () => {
  check(
    fc.property(fc.array(proof, { minLength: 1, maxLength: 3 }), (proofs) => {
      const spelled = proofs.map(({ root, leaf, gindex, witnesses }) => ({
        root: hex(root),
        leaf: hex(leaf),
        gindex: `${gindex}`,
        witnesses: witnesses.map(hex),
      }));
      const rows = spelled.flatMap(({ witnesses, ...fields }) => [
        ...Object.entries(fields).map((field) => field.join("  ")),
        ...witnesses.map((witness, at) => `witness ${at}  ${witness}`),
      ]);
      const appended = spelled.map((each, at) => JSON.stringify(at % 2 ? [each] : each));
      const expected = proofs.map(({ root, leaf, gindex, witnesses }) => ({
        root,
        leaves: [leaf],
        gindices: [gindex],
        witnesses,
      }));
      for (const text of [JSON.stringify(spelled, null, 2), appended.join(""), rows.join("\n")]) {
        expect(read(text)).toEqual(expected);
      }
    }),
  );
});

test("an array is cut into the items that JSON.parse finds, and refused if cut short", () => {
  check(
    fc.property(fc.array(fc.jsonValue()), fc.nat(2), fc.nat(), (values, indent, cut) => {
      const text = JSON.stringify(values, null, indent);
      expect([...jsonItems(text, expect.unreachable)]).toEqual(JSON.parse(text));
      const start = text.slice(0, 1 + (cut % (text.length - 1)));
      expect(() => [...jsonItems(start, expect.unreachable)]).toThrow(/cut short/);
    }),
  );
});

test("any text gives proofs or a refusal", () => {
  const pieces = ["root ", "leaf ", "gindex ", "witness ", '"root":', zero, ...'1 \n[]{},"'];
  check(
    fc.property(jumble(pieces), (text) => {
      expect(unlessRefused(["invalid_proof"], () => read(text))).not.toEqual([]);
    }),
  );
});

test.each([
  [/values in an item of JSON/, () => `{"witnesses":[${"0,".repeat(2e6)}0]}`],
  [/rows in a proof/, () => `root 0\n${"witness 0\n".repeat(2 ** 20 + 1)}`],
  [/262,144 proofs/, () => `root ${zero}\nleaf ${zero}\ngindex 1\n`.repeat(2 ** 18 + 1)],
  [/leaves in all/, () => `root ${zero}\nleaf 0 ${zero}\n${"gindex 0 1\n".repeat(2 ** 19 + 1)}`],
])("refuses too many: %s", (message, text) => {
  expect(() => {
    for (const _ of parseProofs(text()));
  }).toThrow(message);
});
