import { once } from "node:events";
import { createServer } from "node:http";
import { BlockList } from "node:net";
import { addressKey, clientKey, emailKey } from "cresset/http";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { failureOf } from "../support/failure.ts";

const groups = fc.array(fc.oneof(fc.constant(0), fc.nat(0xffff)), { minLength: 7, maxLength: 7 });
const spell = (parts: number[]) => parts.map((part) => part.toString(16)).join(":");

describe("addressKey", () => {
  test.each([
    ["203.0.113.7", ["203.0.113.7:5001", "203.0.113.7:5002", " 203.0.113.7\r\n"]],
    ["1.2.3.4", ["1.2.3.4", "::ffff:1.2.3.4", "::FFFF:102:304", "0:0:0:0:0:ffff:1.2.3.4"]],
    ["1.2.3.4", ["[::ffff:1.2.3.4]:80", "64:ff9b::1.2.3.4"]],
    ["2001:db8::/56", ["[2001:db8::1]:443", "[2001:db8::1]", "2001:0DB8:0:00ff:1:2:3:4"]],
    ["2001:db8:0:100::/56", ["2001:db8:0:100::", "2001:db8:0:1ff:ffff:ffff:ffff:ffff"]],
    ["fe80::/56", ["fe80::1%eth0", "fe80::2%br_lan.10", "[fe80::1%25en0]:80"]],
    ["::/56", ["::1", "::", "::1.2.3.4"]],
  ])("%s is the key of %j", (key, spellings) => {
    expect(spellings.map((spelling) => addressKey(spelling))).toEqual(spellings.map(() => key));
  });

  test("two addresses have one key exactly when Node finds them in one network", () => {
    const bit = fc.integer({ min: 1, max: 128 });
    const law = fc.property(groups, bit, bit, (rest, ipv6Prefix, flipped) => {
      const first = [0x2001, ...rest];
      const second = [...first];
      second[(flipped - 1) >> 4] ^= 0x8000 >> ((flipped - 1) & 15);
      const network = new BlockList();
      network.addSubnet(spell(first), ipv6Prefix, "ipv6");
      const [one, other] = [first, second].map((parts) => addressKey(spell(parts), { ipv6Prefix }));
      expect(one === other).toBe(network.check(spell(second), "ipv6"));
    });
    fc.assert(law, { seed: 1, numRuns: 2000 });
  });

  test("a whole IPv6 address is written as the URL parser writes it", () => {
    const law = fc.property(groups, (rest) => {
      const address = spell([0x2001, ...rest]);
      const written = new URL(`http://[${address}]`).hostname.slice(1, -1);
      expect(addressKey(address.toUpperCase(), { ipv6Prefix: 128 })).toBe(`${written}/128`);
    });
    fc.assert(law, { seed: 1, numRuns: 1000 });
  });

  test.each([
    ...["", "1", "0x7f.1", "010.1.1.1", "1.2.3", "1.2.3.256", "1.2.3.4/8", "example.com", ":::"],
    ...["1.2.3.4:", "[1.2.3.4]", "[::1", "1.2.3.4%eth0", "1".repeat(200), undefined, null, 7],
  ])("%j is refused", (address) => {
    expect(failureOf(() => addressKey(address)).code).toBe("invalid_address");
  });

  test.each([0, 129, 56.5, "56", null])("a prefix of %j is refused", (ipv6Prefix) => {
    expect(failureOf(() => addressKey("::1", { ipv6Prefix })).message).toContain("ipv6Prefix");
  });
});

describe("emailKey", () => {
  test.each([
    ["user@gmail.com", ["user+1@gmail.com", "u.ser@gmail.com", "U.S.E.R+a+b@GoogleMail.com"]],
    ["user@gmail.com", ["ｕｓｅｒ＠ｇｍａｉｌ．ｃｏｍ", "user@gmail.com.", "user@gmail。com"]],
    ["user@example.com", ["\ufeff User@Example.COM\r\n", "us\u200ber@example.com"]],
    ["user@example.com", ['"user"@example.com', "user+a@b@example.com", "user+@example.com"]],
    ["jos\u00e9@example.com", ["jose\u0301@example.com", "JOS\u00c9@example.com"]],
    ["jos\u00e9@example.com", ["jose\u200d\u0301@example.com"]],
    ["strasse@xn--bcher-kva.de", ["Straße@Bücher.de", "STRAẞE@XN--BCHER-KVA.DE"]],
    ["admin", ["Admin", " ＡＤＭＩＮ "]],
  ])("%s is the key of %j", (key, spellings) => {
    expect(spellings.map(emailKey)).toEqual(spellings.map(() => key));
  });

  test("other mailboxes keep other keys", () => {
    const emails = ["a.b@example.com", "ab@example.com", "a-b@example.com", "ab@example.org"];
    emails.push("+1@example.com", "+2@example.com", "ab@gmail.com.example", "a+b", "a", "");
    expect(emails.map(emailKey)).toEqual(emails);
  });

  test("any text has a key, the same in each normal form", () => {
    const law = fc.property(fc.fullUnicodeString(), fc.fullUnicodeString(), (mailbox, domain) => {
      const email = `${mailbox}@${domain}`;
      expect(emailKey(email.normalize("NFD"))).toBe(emailKey(email));
    });
    fc.assert(law, { seed: 1, numRuns: 1000 });
  });

  test.each([[undefined], [5], [["a@b.c"]], ["a".repeat(1025)]])("case %# is refused", (email) => {
    expect(failureOf(() => emailKey(email)).code).toBe("invalid_email");
  });
});

describe("clientKey", () => {
  const peer = "10.0.0.1";
  const keyOf = (options, header, socket = peer) => clientKey(options)(socket, () => header);

  test.each([
    [undefined, "1.1.1.1, 203.0.113.7", peer],
    [0, "1.1.1.1, 203.0.113.7", peer],
    [[], "1.1.1.1, 203.0.113.7", peer],
    [1, "1.1.1.1, 203.0.113.7", "203.0.113.7"],
    [2, "1.1.1.1, 203.0.113.7", "1.1.1.1"],
    [3, "1.1.1.1, 203.0.113.7", "1.1.1.1"],
    [1, "203.0.113.7:5001", "203.0.113.7"],
    [1, "[2001:db8::1]:443", "2001:db8::/56"],
    [1, 'junk", 203.0.113.7,, ', "203.0.113.7"],
    [1, undefined, peer],
    [1, "", peer],
    [1, "203.0.113.7, junk", peer],
    [2, "unknown, 203.0.113.7", peer],
    ["10.0.0.0/8", "1.1.1.1, 203.0.113.7, 10.9.9.9", "203.0.113.7"],
    ["10.0.0.0/8", "10.1.1.1, 10.9.9.9", "10.1.1.1"],
    ["::ffff:10.0.0.0/104", "203.0.113.7", "203.0.113.7"],
    ["10.0.0.2", "203.0.113.7", peer],
    ["loopback, uniquelocal", "203.0.113.7, fd00::1, 127.0.0.1, ::1", "203.0.113.7"],
    [[peer, "2001:db8::/32"], "1.1.1.1, 2001:db9::1, 2001:db8::1", "2001:db9::/56"],
  ])("trusting %j, %j gives %s", (trustProxy, header, key) => {
    expect(keyOf({ trustProxy }, header)).toBe(key);
    expect(keyOf({ trustProxy }, header, `::ffff:${peer}`)).toBe(key);
  });

  test.each([
    ["CloudFront-Viewer-Address", "2001:db8:f:abcd::9:46532", 56, "2001:db8:f:ab00::/56"],
    ["CloudFront-Viewer-Address", "2001:db8::9:443", 128, "2001:db8::9/128"],
    ["CloudFront-Viewer-Address", "2001::f:abcd:1:2:3:443", 56, "2001::/56"],
    ["CloudFront-Viewer-Address", "2001:db8:f:abcd:::443", 64, "2001:db8:f:abcd::/64"],
    ["CloudFront-Viewer-Address", "[2001:db8::9]:443", 128, "2001:db8::9/128"],
    ["CloudFront-Viewer-Address", "198.51.100.10:46532", 56, "198.51.100.10"],
    ["X-Forwarded-For", "2001:db8::9:443", 128, "2001:db8::9:443/128"],
    ["X-Forwarded-For", "2001:db8::9:46532", 128, "2001:db8::9/128"],
    ["X-Forwarded-For", "2001:db8:1:2:3:4:5:6:80", 128, "2001:db8:1:2:3:4:5:6/128"],
    ["X-Forwarded-For", "::ffff:203.0.113.7:12345", 56, "203.0.113.7"],
    ["Forwarded", 'for="2001:db8::9:46532"', 128, "2001:db8::9/128"],
  ])("%s: %s at /%d is %s", (forwardedHeader, value, ipv6Prefix, key) => {
    expect(clientKey({ trustProxy: 1, forwardedHeader, ipv6Prefix })(peer, () => value)).toBe(key);
  });

  test("warns once of each cause of a shared key", () => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const read = clientKey({ trustProxy: "10.0.0.0/8" });
    read("10.0.0.1", () => "203.0.113.7");
    read("203.0.113.7", () => "junk");
    expect(warn).not.toHaveBeenCalled();
    for (const value of ["junk", "x".repeat(5000), undefined, undefined]) {
      read("10.0.0.1", () => value);
    }
    read(undefined, () => undefined);
    expect(warn.mock.calls.map(([message]) => message)).toEqual([
      expect.stringContaining("x-forwarded-for header that cannot be read"),
      expect.stringContaining("no x-forwarded-for header"),
      expect.stringContaining("has no address"),
    ]);
  });

  test("a huge header gives the socket's address", () => {
    expect(keyOf({ trustProxy: 1 }, `${"1.1.1.1, ".repeat(1000)}203.0.113.7`)).toBe(peer);
  });

  test.each([
    ["for=1.1.1.1, For=203.0.113.7;proto=https", "203.0.113.7"],
    ['by=10.0.0.1;for="[2001:db8::1]:_port"', "2001:db8::/56"],
    ['for=203.0.113.7;host="a,for=1.1.1.1;for=1.1.1.1"', "203.0.113.7"],
    ['for=203.0.113.7;host="a\\",for=1.1.1.1"', "203.0.113.7"],
    ["for=1.1.1.1, for=_hidden", peer],
    ["for=1.1.1.1, proto=https", peer],
  ])("Forwarded: %s gives %s", (header, key) => {
    expect(keyOf({ trustProxy: 1, forwardedHeader: "Forwarded" }, header)).toBe(key);
  });

  test("nothing that a client writes before the proxy's entry changes the key", () => {
    const piece = fc.constantFrom(...',;"\\[]:% ', "for=", "1.1.1.1", "::1", "10.0.0.2");
    const law = fc.property(fc.array(piece, { maxLength: 12 }), (pieces) => {
      const written = pieces.join("");
      expect(keyOf({ trustProxy: "uniquelocal" }, `${written}, 203.0.113.7`)).toBe("203.0.113.7");
      const options = { trustProxy: 1, forwardedHeader: "forwarded" };
      expect(keyOf(options, `${written}, for="203.0.113.7:1"`)).toBe("203.0.113.7");
    });
    fc.assert(law, { seed: 1, numRuns: 2000 });
  });

  test("a socket without an address shares one key, unless its proxy is trusted by hops", () => {
    const keys = [undefined, "loopback", 1].map((trustProxy) =>
      clientKey({ trustProxy })(undefined, () => "203.0.113.7"),
    );
    expect(keys).toEqual(["unknown", "unknown", "203.0.113.7"]);
  });

  test.each([
    ...[true, -1, 1.5, 65, null, "1", "", "10.0.0.0/33", "0.0.0.0/0", "::/0", "10.0.0.1:80"].map(
      (trustProxy) => ({ trustProxy }),
    ),
    { trustProxy: [1] },
    { trustProxy: 1, forwardedHeader: "x real ip" },
    { forwardedHeader: "x-real-ip" },
    { trustproxy: 1 },
  ])("%j is refused", (options) => {
    expect(failureOf(() => clientKey(options)).code).toBe("invalid_option");
  });

  test("over a socket, only the named header is read", async () => {
    const key = clientKey({ trustProxy: "loopback", forwardedHeader: "X-Real-IP" });
    const server = createServer(({ socket, headers }, response) => {
      response.end(key(socket.remoteAddress, (name) => headers[name]?.toString()));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    const ask = async (headers) =>
      (await fetch(`http://127.0.0.1:${server.address().port}`, { headers })).text();
    expect(await ask({ "x-real-ip": "203.0.113.7" })).toBe("203.0.113.7");
    expect(await ask({ "x-forwarded-for": "203.0.113.7" })).toBe("127.0.0.1");
  });
});
