// Finds the fields of a class instance in a scope. State that is out of sight would make two
// scopes one, so an instance that shows signs of any is refused.

import { CressetError } from "../error.ts";

/** A use of a private field, not the call of a private method. */
const privateField = /\bthis\.#([\p{ID_Continue}$]+)(?![\p{ID_Continue}$(])/gu;
/** A `WeakMap` of instances, by hand or as compilers write private fields for older engines. */
const weakField = /\.get\(this\)|[pP]rivate(?:Field)?Get\w*\)?\(this\b/;

/**
 * The names of its own properties, and of the getters and values that it inherits.
 *
 * @throws CressetError `invalid_option` if it may hold more than these show.
 */
export function fieldNamesOf(instance: object): string[] {
  const isOrdinary = Object.prototype.toString.call(instance) === "[object Object]";
  if (!isOrdinary || Object.getOwnPropertySymbols(instance).length > 0) throw hidden(instance);
  const prototypes = prototypesOf(instance);
  const inherited = prototypes.flatMap(inheritedNames);
  const names = new Set([...Object.getOwnPropertyNames(instance), ...inherited]);
  for (const source of prototypes.map(classSource)) {
    if (source.endsWith("{ [native code] }")) throw hidden(instance);
    if (inherited.length === 0 && weakField.test(source)) throw hidden(instance);
    for (const [, name = ""] of source.matchAll(privateField)) {
      if (!names.has(name.replace(/^_/, ""))) throw hidden(instance, `#${name}`);
    }
  }
  return [...names];
}

/** All but the last, which is the `Object.prototype` of some realm. */
function prototypesOf(instance: object): object[] {
  const prototypes: object[] = [];
  for (let at = Object.getPrototypeOf(instance); at; at = Object.getPrototypeOf(at)) {
    prototypes.push(at);
  }
  return prototypes.slice(0, -1);
}

function inheritedNames(prototype: object): string[] {
  return Object.entries(Object.getOwnPropertyDescriptors(prototype))
    .filter(([, { get, value }]) => get || (value !== undefined && typeof value !== "function"))
    .map(([name]) => name);
}

/** Only its text tells that a class has private fields. */
function classSource(prototype: object): string {
  const maker: unknown = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  return typeof maker === "function" ? Function.prototype.toString.call(maker) : "";
}

function hidden(instance: object, what = "its state"): CressetError {
  const message =
    `scope: expected data, got an instance of ${instance.constructor?.name} that hides ${what}. ` +
    "Pass its values, or give it toJSON, or a getter of the same name for each private field.";
  return new CressetError("invalid_option", message);
}
