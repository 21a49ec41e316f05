// Arguments for the addon: awkward values of the declared type, and values of other types.

import type * as Native from "../../ts/addon/native.js";
import { seededRandom } from "../support/random-state.ts";
import { declaredMembers, type Shape } from "./exports-declared.ts";

type Maker = (length: number | undefined) => unknown;

const random: (bound: number) => number = seededRandom(Number(process.env.CRESSET_SEED ?? 1));

export const pick = <Item>(items: readonly Item[]): Item => items[random(items.length)] as Item;

/** Small values reach furthest into a function, so they come most often. */
const small = [0, 0, 0, 1, 1, 2, 3, 4, 8, 9, 10, 11, 63, 64, 80, 83, 255, 1000];
const edges = [2 ** 16, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1, 2 ** 32, 2 ** 53 - 1];
const wideEdges = [59n, 63n, 64n, 127n, 128n, 255n, 256n].map((bits) => 2n ** bits - 1n);
const lengths = [0, 1, 2, 4, 7, 8, 32, 48, 96, 8191, 8192, 8224, 20_000];

/** Some are taken as names of files, so none may lead out of the working directory. */
const texts = [
  ...["", "slot", "validators", "validators[1]", "balances[63]", "validators.length", "fork"],
  ...["state.ssz", "chain.era", "missing", "2024-02-29T23:59:59.5Z", "\x02a", "\x00", "\x7fa"],
  ...["validators[18446744073709551616]", "[", "\ud800", "\u{1f600}", "a".repeat(70_000)],
];

const integer = (): number => (random(5) === 0 ? pick(edges) : pick(small));

function filled(Class: typeof Uint8Array, elements: number[]): Maker {
  const cast = Class.name.startsWith("Big") ? BigInt : Number;
  return (length = pick(lengths)) => {
    const array = new Class(length).fill(cast(random(2) === 0 ? 0 : pick(elements)) as number);
    for (let count = random(2) * random(9); count > 0 && length > 0; count--) {
      array[random(Math.min(length, 8))] = cast(pick(elements)) as number;
    }
    return array;
  };
}

const typedArrays = [
  Uint8Array,
  Uint32Array,
  Float64Array,
  BigUint64Array,
] as (typeof Uint8Array)[];

/** By the name of a type. The sweep adds the addon's classes. */
export const makers: Record<string, Maker> = {
  boolean: () => random(2) === 0,
  number: integer,
  bigint: () => (random(3) === 0 ? pick(wideEdges) * pick([1n, 1n, -1n]) : BigInt(integer())),
  string: () => pick(texts),
  unknown: () => pick([pick(texts), 5n, new Uint8Array(3), sharedNumbers()]),
  ...Object.fromEntries(
    typedArrays.map((Class) => {
      const inexact = Class.name.startsWith("Float") ? [Number.NaN, Infinity, -1, 0.5, 1e300] : [];
      return [Class.name, filled(Class, [...small, ...edges, ...inexact])];
    }),
  ),
};

export function sharedNumbers(): Float64Array {
  return new Float64Array(new SharedArrayBuffer(64));
}

const configShape = declaredMembers().find(({ name }) => name === "configure")?.parameters[1];
const configNames = Object.keys(configShape?.kind === "object" ? configShape.fields : {});

/** Of no real chain, but enough for the queries that need constants to run. */
export const anyConfig = {
  ...Object.fromEntries(configNames.map((name) => [name, 4])),
  forkVersions: new Array(8).fill(new Uint8Array(4)),
  forkEpochs: new BigUint64Array(8),
  blobSchedule: new BigUint64Array(128).fill(4n),
} as Parameters<typeof Native.configure>[1];

export function draw(shape: Shape): unknown {
  switch (shape.kind) {
    case "literal":
      return shape.value;
    case "union":
      return draw(pick(shape.choices));
    case "list":
      return Array.from({ length: shape.length ?? random(4) }, () => draw(shape.element));
    case "object": {
      const entries = Object.entries(shape.fields).map(([key, field]) => [key, draw(field)]);
      return Object.fromEntries(entries);
    }
    case "named": {
      const make = makers[shape.name];
      if (make === undefined) throw new Error(`expected a way to make a ${shape.name}, got none.`);
      return make(shape.length);
    }
  }
}

export function detach<View extends ArrayBufferView>(view: View): View {
  structuredClone(view.buffer, { transfer: [view.buffer as ArrayBuffer] });
  return view;
}

const revoked = Proxy.revocable({}, {});
revoked.revoke();

/** Each has the names of the types that take it. A type that is not named must refuse it. */
export const strangers: [label: string, value: unknown, takenBy: string[]][] = [
  ["undefined", undefined, []],
  ["null", null, []],
  ["true", true, ["boolean"]],
  ...[Number.NaN, Infinity, -1, 0.5, 2 ** 64].map((value) => [`${value}`, value, ["number"]]),
  ["a bigint of 300 bits", -(2n ** 300n), []],
  ["a string", "1", ["string"]],
  ["a symbol", Symbol(), []],
  ["a function", () => {}, ["function"]],
  ["an object", Object.create(null), ["object"]],
  ["a revoked proxy", revoked.proxy, []],
  ["a sparse array of 2^32 - 1", new Array(2 ** 32 - 1), []],
  ["an array of symbols", [Symbol()], []],
  ["an ArrayBuffer", new ArrayBuffer(32), ["object"]],
  ["a DataView", new DataView(new ArrayBuffer(32)), ["object"]],
  ["an Int16Array", new Int16Array(32), ["object"]],
  ["a proxy of bytes", new Proxy(new Uint8Array(32), {}), ["object"]],
  ...typedArrays.map((Class) => [`a detached ${Class.name}`, detach(new Class(32)), ["object"]]),
] as never;

export function takes(shape: Shape, value: unknown, takenBy: string[]): boolean {
  if (shape.kind === "union") return shape.choices.some((each) => takes(each, value, takenBy));
  if (shape.kind === "literal") return shape.value === value;
  if (shape.kind === "named") return shape.name === "unknown" || takenBy.includes(shape.name);
  return takenBy.includes(shape.kind);
}

/** A place in a value of some shape, down to its leaves, and a way to put a value there. */
export type Place = { path: string; shape: Shape; around(value: unknown): unknown };

export function placesOf(shape: Shape, path: string): Place[] {
  const within = (inner: Shape, step: string, wrap: Place["around"]): Place[] =>
    placesOf(inner, path + step).map((place) => ({
      ...place,
      around: (value) => wrap(place.around(value)),
    }));
  const inside = alternatives(shape).flatMap((each) => {
    if (each.kind === "list") {
      return within(each.element, "[]", (value) => new Array(each.length ?? 1).fill(value));
    }
    return Object.entries(each.kind === "object" ? each.fields : {}).flatMap(([key, field]) =>
      within(field, `.${key}`, (value) => ({ ...(draw(each) as object), [key]: value })),
    );
  });
  return [{ path, shape, around: (value) => value }, ...inside];
}

export function alternatives(shape: Shape): Shape[] {
  return shape.kind === "union" ? shape.choices.flatMap(alternatives) : [shape];
}
