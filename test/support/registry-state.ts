// A state whose registry mixes every status and credential, and its entries as Lodestar sees them.

import { createHash } from "node:crypto";
import { getValidatorStatus, ssz } from "@lodestar/types";
import { seededRandom } from "./random-state.ts";

export const epoch = 10;
export const addressOf = (number) => new Uint8Array(20).fill(0xa0 + number);

export function registryState(fork, count, change = (_value) => {}) {
  const random = seededRandom(count);
  const someEpoch = () => [0, epoch - 1, epoch, epoch + 1, Infinity][random(5)];
  const type = ssz[fork].BeaconState;
  const value = type.defaultValue();
  value.slot = 32 * epoch + 3;
  value.validators = Array.from({ length: count }, (_, index) => ({
    pubkey: new Uint8Array(createHash("sha384").update(String(index)).digest()),
    withdrawalCredentials: Uint8Array.of(random(4), ...new Uint8Array(11), ...addressOf(random(3))),
    effectiveBalance: [0, 31e9, 32e9, 2048e9][random(4)],
    slashed: random(3) === 0,
    activationEligibilityEpoch: someEpoch(),
    activationEpoch: someEpoch(),
    exitEpoch: someEpoch(),
    withdrawableEpoch: someEpoch(),
  }));
  value.balances = value.validators.map(() => 2 ** 52 + random(2 ** 32));
  change(value);
  const entries = value.validators.map((validator, index) => ({
    index,
    balance: value.balances[index],
    status: getValidatorStatus(validator, epoch),
    ...validator,
  }));
  return { value, entries, bytes: type.serialize(value) };
}
