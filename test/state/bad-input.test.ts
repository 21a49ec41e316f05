import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { ssz } from "@lodestar/types";
import { BeaconStateView, verifyProof } from "cresset/state";
import { compress } from "snappyjs";
import { afterAll, describe, expect, it } from "vitest";
import { failureOf } from "../support/failure.ts";
import { fromHex } from "../support/hex.ts";
import { randomState } from "../support/random-state.ts";

const { type, value, bytes } = randomState("fulu", 1);
const sepolia = "0xd8ea171f3c94aea21ebc42a1ed61052acf3f9209c00e4efbaaddac09ed9b8078";
const rangeOf = (field) => {
  const ranges = type.getFieldRanges(new DataView(bytes.buffer), 0, bytes.length);
  return ranges[Object.keys(type.fields).indexOf(field)];
};
const edited = (edit) => {
  const copy = Buffer.from(bytes);
  edit(copy);
  return copy;
};
const ofSepolia = edited((copy) => copy.set(fromHex(sepolia), 8));
const signedBlock = ssz.fulu.SignedBeaconBlock.defaultValue();
signedBlock.message.slot = 77;
const html = "\r\n<!DOCTYPE html>\r\n<title>502 Bad Gateway</title>";

describe("what is no state", () => {
  it.each([
    ["nothing", new Uint8Array(), "not_a_state", /no bytes/],
    ["an HTML page", Buffer.from(html), "not_a_state", /HTML.*502 Bad Gateway/],
    ["HTML in UTF-16", Buffer.from(`\ufeff${html}`, "utf16le"), "not_a_state", /HTML.*502/],
    ["gzipped HTML", gzipSync(html), "not_a_state", /HTML/],
    ["JSON", Buffer.from('\ufeff{"version":"fulu","data":{}}'), "not_a_state", /JSON.*Accept/],
    ["hex", Buffer.from("0x5730c65f00000000"), "not_a_state", /hex text/],
    ["a signed block", ssz.fulu.SignedBeaconBlock.serialize(signedBlock), "not_a_state", /slot 77/],
    ["a bare block", ssz.fulu.BeaconBlock.serialize(signedBlock.message), "not_a_state", /block/],
    ["noise", bytes.slice(0, 1000), "not_a_state", /1,000 bytes that fit no fork/],
    ["a zip", Buffer.from("PK\x03\x04\x14\x00\x00"), "unsupported_encoding", /unzip/],
    ["a cut in the first kilobyte", ofSepolia.subarray(0, 900), "truncated", /sepolia.*900/],
    ["a cut in the fixed part", bytes.slice(0, 1e6), "truncated", /2,737,225.*1,000,000/],
    [
      "a cut in the registry",
      bytes.slice(0, rangeOf("validators").start + 5),
      "truncated",
      /^balances starts at byte .* download may be incomplete/,
    ],
    ["a cut gzip", gzipSync(bytes).subarray(0, 9000), "truncated", /incomplete/],
    ["a cut snappy", compress(bytes).slice(0, 90_000), "truncated", /incomplete/],
    [
      "offsets that run backwards",
      edited((copy) => copy.writeUInt32LE(type.fixedEnd, type.variableOffsetsPosition[3])),
      "invalid_ssz",
      /^balances starts .* backwards/,
    ],
    [
      "a boolean of 2",
      edited((copy) => copy.writeUInt8(2, rangeOf("validators").start + 121 + 88)),
      "invalid_ssz",
      /^validators\[1\]\.slashed should be 0 or 1, but is 2/,
    ],
    [
      "a later fork",
      Buffer.from(ofSepolia).fill(7, 524_464, 524_466),
      "unsupported_fork",
      /newer cresset/,
    ],
  ])("%s", (_, input, code, message) => {
    const error = failureOf(() => BeaconStateView.createFromBytes(input));
    expect([error.code, error.message]).toEqual([code, expect.stringMatching(message)]);
  });

  it("a small input that inflates past the limit", () => {
    for (const small of [gzipSync(bytes), compress(bytes)]) {
      const open = (maxSize) => BeaconStateView.createFromBytes(small, { maxSize });
      expect(failureOf(() => open(bytes.length - 1)).code).toBe("too_large");
      expect(open(bytes.length).slot).toBe(value.slot);
    }
    const bomb = Buffer.concat(Array(129).fill(gzipSync(Buffer.alloc(2 ** 24))));
    expect(failureOf(() => BeaconStateView.createFromBytes(bomb)).code).toBe("too_large");
  });
});

describe("files", () => {
  const folder = mkdtempSync(join(tmpdir(), "cresset-"));
  afterAll(() => rmSync(folder, { recursive: true }));

  it.each([
    ["absent.ssz", "file_not_found"],
    [".", "is_directory"],
    ["page.ssz", "not_a_state"],
  ])("%s is named in its error", async (name, code) => {
    writeFileSync(join(folder, "page.ssz"), html);
    const error = await BeaconStateView.open(join(folder, name)).catch((caught) => caught);
    expect([error.code, error.message.split(": ")[0]]).toEqual([code, join(folder, name)]);
  });
});

describe("options", () => {
  it.each([
    [{ network: "mainnet" }, "network_mismatch"],
    [{ preset: "gnosis" }, "preset_mismatch"],
    [{ fork: "electra" }, "fork_mismatch"],
    [{ threads: 0 }, "invalid_option"],
  ])("%o", (options, code) => {
    expect(failureOf(() => BeaconStateView.createFromBytes(ofSepolia, options)).code).toBe(code);
  });

  it.each([{ fork: "Fulu" }, { thread: 2 }, { maxSize: -1 }, { mapped: 1 }, 5])("%o", (options) => {
    expect(() => BeaconStateView.createFromBytes(bytes, options)).toThrow(/must be|expected/);
  });
});

describe("questions that have no answer", () => {
  const state = BeaconStateView.createFromBytes(bytes);
  const count = value.validators.length;

  it.each([
    ["validator[0]", "invalid_path", /no field "validator": expected one of genesis_time,/],
    ["validators.pubkey", "invalid_path", /expected \[index\] or .length/],
    ["slot[0]", "invalid_path", /single value/],
    ["validators.length.x", "invalid_path", /single value/],
    ["validators[-1]", "invalid_path", /character 12/],
    ["validators[0", "invalid_path", /"\]"/],
    ["validators[99999999999999999999]", "invalid_path", /an index/],
    ["fork..epoch", "invalid_path", /a field's name/],
    ["builders", "invalid_path", /no field/],
    ["x".repeat(257), "invalid_path", /at most 256/],
    [`validators[${count}]`, "index_out_of_range", new RegExp(`0 to ${count - 1}, but got`)],
    ["justificationBits[4]", "index_out_of_range", /0 to 3/],
  ])("%s", (path, code, message) => {
    for (const error of [failureOf(() => state.get(path)), failureOf(() => state.prove(path))]) {
      expect([error.code, error.message]).toEqual([code, expect.stringMatching(message)]);
    }
  });

  it("indices and gindices", () => {
    expect(failureOf(() => state.getValidator(count)).code).toBe("index_out_of_range");
    expect(failureOf(() => state.getBalance(2 ** 50)).code).toBe("index_out_of_range");
    for (const index of [-1, 0.5, Number.NaN, "0", undefined]) {
      expect(() => state.getValidator(index)).toThrow(/must be/);
    }
    for (const gindex of [0n, 128n, 2n ** 255n]) {
      expect(failureOf(() => state.prove(gindex)).code).toBe("invalid_gindex");
    }
    expect(() => state.prove(2n ** 256n)).toThrow(RangeError);
    expect(() => verifyProof({ ...state.prove(64), leaf: new Uint8Array(31) })).toThrow(/32/);
  });

  it("a number that would not be exact", () => {
    const input = edited((copy) => {
      copy.writeBigUInt64LE(2n ** 53n + 1n, rangeOf("balances").start);
      copy.writeBigUInt64LE(2n ** 64n - 2n, rangeOf("validators").start + 105);
      copy.writeBigUInt64LE(2n ** 64n - 1n, rangeOf("validators").start + 121 + 105);
    });
    const large = BeaconStateView.createFromBytes(input);
    expect(failureOf(() => large.getBalance(0)).code).toBe("number_not_exact");
    expect(failureOf(() => large.getValidator(0)).code).toBe("number_not_exact");
    expect(large.get("balances[0]")).toBe(2n ** 53n + 1n);
    expect(large.getValidator(1).exitEpoch).toBe(Number.POSITIVE_INFINITY);
  });
});
