// What a request is charged, by the work that it asks for. The default quota is 10,000 a minute.

export const costs = {
  /** A few fields, one validator, or a refusal. */
  small: 1,
  /** A proof, a block, the committees of a slot, or an epoch's proposers. */
  medium: 10,
  /** A pending queue, the committees of an epoch, or a search through the registry. */
  large: 100,
  /** Each epoch by which the head has to be advanced. */
  epoch: 200,
  /** A list of the whole registry. */
  registry: 500,
  /** A whole state. */
  state: 1000,
} as const;

const itemsPerUnit = 100;

/** The cost of `count` ids or rows, which is never more than that of asking for all. */
export function costOfItems(count: number): number {
  return Math.min(costs.small + Math.floor(count / itemsPerUnit), costs.registry);
}

/** A public key takes about 100 bytes of a body, so a body costs what its ids would. */
export function costOfBody(size: number): number {
  return costOfItems(size / 100);
}
