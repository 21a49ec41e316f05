// A validator, from its 121 bytes.

import type { Native } from "../addon/addon.ts";
import { readEpoch, readNumber } from "./uint64.ts";

/** As in Lodestar: balances in Gwei, and Infinity for the far-future epoch. */
export interface Validator {
  pubkey: Uint8Array;
  withdrawalCredentials: Uint8Array;
  effectiveBalance: number;
  slashed: boolean;
  activationEligibilityEpoch: number;
  activationEpoch: number;
  exitEpoch: number;
  withdrawableEpoch: number;
}

const bytes = new Uint8Array(121);
const view = new DataView(bytes.buffer);

export function readValidator(state: Native.State, index: number): Validator {
  state.copyValidator(index, bytes);
  return {
    pubkey: bytes.slice(0, 48),
    withdrawalCredentials: bytes.slice(48, 80),
    effectiveBalance: readNumber(view, 80),
    slashed: bytes[88] === 1,
    activationEligibilityEpoch: readEpoch(view, 89),
    activationEpoch: readEpoch(view, 97),
    exitEpoch: readEpoch(view, 105),
    withdrawableEpoch: readEpoch(view, 113),
  };
}
