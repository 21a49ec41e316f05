// The readers of headers, keys, cursors and options.

import fc from "fast-check";
import { expect, test } from "vitest";
import { parseSize } from "../../ts/cli/options.ts";
import { decodeIndexCursor, decodeTimeIdCursor, encodeIndexCursor } from "../../ts/cursor/index.ts";
import { parseDuration } from "../../ts/duration.ts";
import { addressKey, clientKey, emailKey } from "../../ts/http/index.ts";
import { negotiate } from "../../ts/server/accept.ts";
import { parseOrigins } from "../../ts/server/cors.ts";
import { check, jumble, unlessRefused } from "./support.ts";

const choose = (accept) => negotiate({ req: { header: () => accept } }, ["json", "ssz"]);

test("Accept: the higher quality wins, among any other types", () => {
  const quality = fc.integer({ min: 1, max: 1000 });
  const other = jumble(["text/html", ";", "q=", "1", ",", " ", "="]);
  check(
    fc.property(quality, quality, other, (json, ssz, rest) => {
      const named = `application/json;q=${json / 1000}, Application/Octet-Stream; q=${ssz / 1000}`;
      expect(choose(`${rest},${named},${rest}`)).toBe(ssz > json ? "ssz" : "json");
    }),
  );
});

test.each([
  ["x-forwarded-for", (address) => address],
  ["forwarded", (address) => `proto=https;for="${address}"`],
])("%s: nothing that a client writes changes what its proxy appends", (forwardedHeader, spell) => {
  const keyOf = clientKey({ trustProxy: 1, forwardedHeader });
  const forged = jumble(["for=", "9.9.9.9", "[::1]", ...'",;\\ :']);
  check(
    fc.property(forged, fc.ipV4(), (start, address) => {
      expect(keyOf("10.0.0.1", () => `${start}, ${spell(address)}`)).toBe(address);
    }),
  );
});

test("an IPv6 address has the key of the spelling that URL gives it", () => {
  check(
    fc.property(fc.ipV6(), fc.nat(65535), (address, port) => {
      const { hostname } = new URL(`http://[${address}]`);
      const key = (text) => addressKey(text, { ipv6Prefix: 128 });
      expect(key(`${hostname}:${port}`)).toBe(key(address.toUpperCase()));
    }),
  );
});

test("case, tags and invisible characters do not change a mailbox's key", () => {
  check(
    fc.property(
      fc.stringMatching(/^[a-z]{1,9}$/),
      fc.domain(),
      fc.string(),
      (name, domain, tag) => {
        const spelled = ` ${[...name].join("\u200b")}+${tag}@${domain}.`.toUpperCase();
        expect(emailKey(spelled)).toBe(`${name}@${domain}`);
      },
    ),
  );
});

test("only the first 30 combining marks of a run count, and invisible ones never do", () => {
  const key = (marks) => emailKey(`x${marks}@example.org`);
  expect(key("\u0316".repeat(500))).toBe(`x${"\u0316".repeat(30)}@example.org`);
  expect(key(`${"\ufe0f".repeat(40)}\u0316`)).toBe("x\u0316@example.org");
});

test("durations and sizes are their number times their unit", () => {
  const durations = fc.constantFrom(["s", 1e3], [" min", 6e4], ["H", 36e5], [" days", 864e5]);
  const sizes = fc.constantFrom(["", 1], ["kb", 1e3], [" mib", 2 ** 20], ["g", 2 ** 30]);
  check(
    fc.property(fc.integer({ min: 1, max: 1e6 }), durations, sizes, (count, time, size) => {
      const text = `${count / 1000}${time[0]}`;
      expect(parseDuration(text, 0, 2 ** 53, "bad", "time")).toBe((count * time[1]) / 1000);
      expect(parseSize(`${count}${size[0]}`)).toBe(count * size[1]);
    }),
  );
});

test("an origin is the one that a browser would send", () => {
  check(
    fc.property(fc.constantFrom("http", "HTTPS"), fc.domain(), (scheme, domain) => {
      const origins = parseOrigins(` ${scheme}://${domain.toUpperCase()}/ ,*`);
      expect(origins).toEqual([`${scheme.toLowerCase()}://${domain}`, "*"]);
    }),
  );
});

test("a plain cursor comes back, and any other text is read or refused", () => {
  const other = jumble(["2025-12-09", "T", "12:00:00", ...".+-Z|1 :"], 8);
  check(
    fc.property(fc.maxSafeInteger(), fc.string({ minLength: 1 }), other, (index, id, text) => {
      expect(decodeIndexCursor(encodeIndexCursor(index, id))).toEqual({ index, id });
      const read = unlessRefused(["cursor_malformed"], () => decodeTimeIdCursor(text));
      expect(Date.parse(read?.time ?? "2025")).not.toBeNaN();
    }),
  );
});
