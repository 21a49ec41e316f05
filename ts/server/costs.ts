// What a request is charged, by the work that it asks for. The default quota is 10,000 a minute.
// A unit stands for about half a millisecond of processor time, as bench/suites/routes.ts checks.

import type { Work } from "./chain/source.ts";

export const costs = {
  /** A few fields, one validator, or a refusal. */
  small: 1,
  /** A proof, a block, the committees of a slot, or an epoch's proposers. */
  medium: 10,
  /** A pending queue, the committees of an epoch, or a search through the registry. */
  large: 100,
  /** Each epoch by which the head has to be advanced. */
  epoch: 200,
  /** The least for a list of the whole registry. */
  registry: 500,
  /** A whole state. */
  state: 1000,
} as const;

const itemsPerUnit = 100;

/** The cost of `count` ids, or rows of a page. */
export function costOfItems(count: number): number {
  return costs.small + Math.floor(count / itemsPerUnit);
}

/** Looking keys up has a cost of its own, which shows where a list is short. */
export function costOfIds(ids: unknown[]): number {
  const hasKeys = ids.length > 10 && ids.some((id) => typeof id === "string" && id.length > 20);
  return costOfItems(ids.length) + (hasKeys ? 3 : 0);
}

/** The cost of streaming `count` validators as JSON. */
export function costOfValidators(count: number): number {
  return Math.floor(count / 1000);
}

/** A public key takes about 100 bytes of a body, so a body costs what its ids would. */
export function costOfBody(size: number, valueCount = 0): number {
  return costOfItems(Math.max(size / 100, valueCount - 1));
}

/** Nothing for a URL and headers of the usual size, so that a request is charged once. */
export function costOfHead(size: number): number {
  return size < 2048 ? 0 : Math.floor(size / 1024);
}

/** The cost of an answer that is made whole before it is sent, such as a block. */
export function costOfAnswer(size: number): number {
  return Math.floor(size / (64 * 1024));
}

/** On 2.2 million validators a block costs 36 and an epoch 202; on a small chain 4 and 2. */
export function costOfReplay({ blocks, epochs }: Work, validatorCount: number): number {
  const [block, epoch] = [4 + validatorCount / 68_750, 2 + validatorCount / 11_000];
  return Math.round(blocks * block + epochs * epoch);
}

/** Above the usual rate, to cover the indexes that are built on a state once it is loaded. */
export function costOfTime(processorMs: number): number {
  return Math.floor(3 * processorMs);
}
