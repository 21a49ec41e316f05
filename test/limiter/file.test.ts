// The shared file as one process sees it: what it keeps, and what it refuses.

import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Limiter, type LimiterOptions } from "cresset/limiter";
import { describe, expect, onTestFinished, test } from "vitest";
import { Random } from "../../bench/generator/random.ts";
import { failureOf } from "../support/failure.ts";
import { scratchFile } from "./file-scratch.ts";
import { algorithms } from "./model-counts.ts";

const api = { limit: 10, window: "365d" } as const;

function open(file: string, options: Partial<LimiterOptions> = {}): Limiter {
  const limiter = new Limiter({ policies: { api }, capacity: 1000, file, ...options });
  onTestFinished(() => limiter.close());
  return limiter;
}

test.each(algorithms)("%s: counts and blocks outlast a restart", (algorithm) => {
  const [file, policies] = [scratchFile(), { api: { ...api, algorithm } }];
  const before = open(file, { policies });
  before.check("api", "counted", 7);
  before.block("api", "blocked", "1h");
  before.close();
  const after = open(file, { policies });
  expect(after.check("api", "counted")).toMatchObject({ allowed: true, remaining: 2 });
  expect(after.check("api", "blocked").reason).toBe("blocked");
});

test("time passes while nobody has the file open", async () => {
  const [file, policies] = [scratchFile(), { api: { limit: 1, window: 50 } }];
  const before = open(file, { policies });
  before.check("api", "key");
  before.close();
  await new Promise((resolve) => setTimeout(resolve, 100));
  expect(open(file, { policies }).check("api", "key").allowed).toBe(true);
});

test.skipIf(process.platform === "win32")("the file is its owner's alone under any umask", () => {
  const [file, umask] = [scratchFile(), process.umask(0)];
  onTestFinished(() => void process.umask(umask));
  open(file);
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

test("the file keeps its size, and holds no key", () => {
  const file = scratchFile("größe 限.bin");
  const limiter = open(file);
  const { size } = statSync(file);
  for (let key = 0; key < 10_000; key++) limiter.check("api", `${key}@example.com`);
  const bytes = readFileSync(file);
  expect(bytes.length).toBe(size);
  expect([bytes.includes("example"), bytes.includes("example", "utf16le")]).toEqual([false, false]);
});

describe("a rolling deploy", () => {
  test("policies are told apart by name, whatever their order", () => {
    const file = scratchFile();
    const old = open(file, { policies: { api, dropped: api } });
    const young = open(file, { policies: { added: api, api } });
    old.check("api", "key", 3);
    old.check("dropped", "key", 5);
    expect([young.peek("api", "key").used, young.peek("added", "key").used]).toEqual([3, 0]);
  });

  const pairs = algorithms.flatMap((old) => algorithms.map((young) => [old, young]));
  test.each(pairs)("%s and another %s take turns, and get no fresh quota", (first, second) => {
    const [file, time] = [scratchFile(), { ms: 1_700_000_000_000 }];
    const limiters = [
      { limit: 10, window: "1h", algorithm: first } as const,
      { limit: 20, window: "1d", algorithm: second } as const,
    ].map((policy) => open(file, { policies: { api: policy }, clock: () => time.ms }));
    const admitted = [0, 0];
    for (let call = 0; call < 200; call++, time.ms++) {
      if (limiters[call % 2].check("api", "key").allowed) admitted[call % 2]++;
    }
    expect(admitted).toEqual([5, 15]);
  });

  test("one process's new keys do not take the places that a longer window needs", () => {
    const [file, time] = [scratchFile(), { ms: 1_700_000_000_000 }];
    const clock = () => time.ms;
    const yearly = open(file, { clock });
    const brief = open(file, { policies: { api: { limit: 10, window: 10 } }, clock });
    yearly.check("api", "spent", 10);
    for (let key = 0; key < 20_000; key++, time.ms++) brief.check("api", `key ${key}`);
    expect(yearly.check("api", "spent").reason).toBe("limited");
  });

  test("another capacity shares the file as it is", () => {
    const file = scratchFile();
    open(file).check("api", "key", 4);
    const larger = open(file, { capacity: 50_000 });
    expect([larger.peek("api", "key").used, larger.stats().capacity]).toEqual([4, 1000]);
  });
});

describe("a file that is refused stays as it was", () => {
  const versionOffset = 16;
  const flip = (bytes: Buffer, offset: number): Buffer =>
    bytes.fill(bytes[offset] ^ 0x40, offset, offset + 1);

  test.each<[string, string, (good: Buffer) => Buffer]>([
    ["empty", "foreign_file", () => Buffer.alloc(0)],
    ["text", "foreign_file", () => Buffer.from('{ "limit": 10 }\n')],
    ["noise", "foreign_file", (good) => new Random("noise").bytes(good.length)],
    ["zeros", "foreign_file", (good) => good.fill(0)],
    ["cut in its header", "damaged_file", (good) => good.subarray(0, 24)],
    ["cut in half", "damaged_file", (good) => good.subarray(0, good.length / 2)],
    ["a byte short", "damaged_file", (good) => good.subarray(0, -1)],
    ["a byte long", "damaged_file", (good) => Buffer.concat([good, Buffer.of(0)])],
    ["a bit flipped in its header", "damaged_file", (good) => flip(good, 40)],
    ["a later version", "newer_file", (good) => flip(good, versionOffset)],
  ])("%s: %s", (_, code, spoil) => {
    const file = scratchFile();
    open(file).close();
    const bytes = spoil(readFileSync(file));
    writeFileSync(file, bytes);
    const { mtimeMs, mode, ino } = statSync(file);
    expect(failureOf(() => open(file))).toMatchObject({
      code,
      message: expect.stringContaining(file),
    });
    expect(readFileSync(file).equals(bytes)).toBe(true);
    expect(statSync(file)).toMatchObject({ mtimeMs, mode, ino });
    expect(readdirSync(dirname(file))).toEqual(["limits.bin"]);
  });

  test("a folder, and a path in no folder", () => {
    const folder = dirname(scratchFile());
    expect(failureOf(() => open(folder)).code).toBe("is_directory");
    expect(failureOf(() => open(join(folder, "absent", "limits.bin"))).code).toBe("file_not_found");
    expect(readdirSync(folder)).toEqual([]);
  });
});

test.each([0.001, 0.1, 1])("noise in a share of %d of the counts crashes nothing", (share) => {
  const [file, random] = [scratchFile(), new Random(`noise ${share}`)];
  const policies = Object.fromEntries(
    algorithms.map((name) => [name, { ...api, algorithm: name }]),
  );
  const useAll = (limiter: Limiter): number[] =>
    Array.from({ length: 900 }, (_, key) => limiter.check(algorithms[key % 3], `${key}`).remaining);
  const before = open(file, { policies });
  useAll(before);
  before.close();
  const bytes = readFileSync(file);
  for (let offset = bytes.length - 30_000; offset < bytes.length; offset++) {
    if (random.chance(share)) bytes[offset] = random.below(256);
  }
  writeFileSync(file, bytes);
  let after: Limiter;
  try {
    after = open(file, { policies });
  } catch (error) {
    return expect(error).toMatchObject({ code: "damaged_file" });
  }
  expect(useAll(after).filter((remaining) => !(remaining >= 0 && remaining <= 10))).toEqual([]);
});
